package apps

import (
	"context"
	"errors"
	"slices"

	"github.com/hallpass-sso/hallpass/internal/platform/db"
	"github.com/hallpass-sso/hallpass/internal/platform/field"
	"github.com/hallpass-sso/hallpass/internal/platform/secret"
	"github.com/hallpass-sso/hallpass/internal/registry/orgs"
)

// Consent is an enablement or an approval of an app for an organization. Either also holds for all
// organizations below that one. Its value is the name of its table.
type Consent string

// The developer enables, and the organization approves.
const (
	Enablement Consent = "enablements"
	Approval   Consent = "approvals"
)

// Pair is an app and an organization.
type Pair struct {
	App          string
	Organization orgs.Ref
}

type consentKey struct {
	kind         Consent
	organization orgs.Ref
}

// Consented returns the client ids, sorted, that have the consent at an organization or above.
func (s *Store) Consented(ctx context.Context, kind Consent, organization orgs.Ref) ([]string, error) {
	return s.consents.Get(ctx, consentKey{kind, organization})
}

func (s *Store) loadConsents(ctx context.Context, key consentKey) ([]string, error) {
	lineage, err := s.orgs.Lineage(ctx, key.organization)
	if err != nil {
		return nil, err
	}
	var all []string
	for _, o := range lineage {
		own, err := db.All(ctx, s.db, db.Value[string],
			`SELECT app FROM `+string(key.kind)+` WHERE tenant = $1 AND organization = $2`, o.Tenant, o.ID)
		if err != nil {
			return nil, err
		}
		all = append(all, own...)
	}
	slices.Sort(all)
	return slices.Compact(all), nil
}

// Consents returns the consents in a scope, for one app or, if app is empty, for all.
func (s *Store) Consents(ctx context.Context, kind Consent, scope orgs.Scope, app string) ([]Pair, error) {
	w := scope.Where("tenant", "organization")
	w.Is("app", app)
	columns := func(p *Pair) []any { return []any{&p.App, &p.Organization.Tenant, &p.Organization.ID} }
	return db.All(ctx, s.db, columns, `SELECT app, tenant, organization FROM `+string(kind)+w.SQL()+` ORDER BY app, tenant, organization`, w.Args...)
}

// ApprovalRef identifies one of an app's approvals.
type ApprovalRef struct {
	Organization orgs.Ref
	UID          string // differs from that of any earlier, withdrawn approval
}

// Approvals returns an app's approvals, sorted by tenant.
func (s *Store) Approvals(ctx context.Context, app string) ([]ApprovalRef, error) {
	return s.approvals.Get(ctx, app)
}

func (s *Store) loadApprovals(ctx context.Context, app string) ([]ApprovalRef, error) {
	return db.All(ctx, s.db, func(g *ApprovalRef) []any { return []any{&g.Organization.Tenant, &g.Organization.ID, &g.UID} },
		`SELECT tenant, organization, uid FROM approvals WHERE app = $1 ORDER BY tenant, organization`, app)
}

// HasConsent reports whether the consent was given at exactly this organization, not one above it.
func (s *Store) HasConsent(ctx context.Context, kind Consent, p Pair) (bool, error) {
	rows, err := db.All(ctx, s.db, db.Value[string], `SELECT app FROM `+string(kind)+` WHERE tenant = $1 AND organization = $2 AND app = $3`,
		p.Organization.Tenant, p.Organization.ID, p.App)
	return len(rows) > 0, err
}

// Give records a consent, unless it is there.
func (s *Store) Give(ctx context.Context, kind Consent, p Pair) error {
	return s.db.Change(ctx, func(ctx context.Context) error {
		if _, err := s.Get(ctx, p.App); errors.Is(err, db.ErrNotFound) {
			return field.Errorf("app", "there is no app %q", p.App)
		} else if err != nil {
			return err
		}
		if _, err := s.orgs.Require(ctx, "organization", p.Organization); err != nil {
			return err
		}
		return s.db.Exec(ctx, `INSERT INTO `+string(kind)+` (tenant, organization, app, uid) VALUES ($1, $2, $3, $4) ON CONFLICT DO NOTHING`,
			p.Organization.Tenant, p.Organization.ID, p.App, secret.New())
	})
}

// Withdraw removes a consent, if it is there.
func (s *Store) Withdraw(ctx context.Context, kind Consent, p Pair) error {
	return s.db.Change(ctx, func(ctx context.Context) error {
		return s.db.Exec(ctx, `DELETE FROM `+string(kind)+` WHERE tenant = $1 AND organization = $2 AND app = $3`,
			p.Organization.Tenant, p.Organization.ID, p.App)
	})
}
