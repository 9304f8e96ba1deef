package imports

import (
	"cmp"
	"context"
	"errors"
	"path"
	"slices"
	"strings"
	"time"
	"unicode"

	"github.com/hallpass-sso/hallpass/internal/platform/db"
	"github.com/hallpass-sso/hallpass/internal/registry/orgs"
	"github.com/hallpass-sso/hallpass/internal/roster"
)

// Values of [Import.Via]. What comes by SFTP or the command line is taken to come with nobody watching.
const (
	ViaConsole     = "console"
	ViaSFTP        = "SFTP"
	ViaCommandLine = "command line"
)

// announceWithin is how long an alert is news.
const announceWithin = 3 * day

// AlertKind says what went wrong with an unattended import.
type AlertKind string

// The kinds.
const (
	AlertRefused    AlertKind = "refused"
	AlertFailedRows AlertKind = "failed_rows"
	AlertHeld       AlertKind = "held"
	AlertMissing    AlertKind = "missing"
)

// Alert says that an organization's roster is not as fresh as it should be. It holds nothing about
// any person, so it may be mailed.
type Alert struct {
	Organization orgs.Ref      `json:"organization"`
	Name         string        `json:"name" doc:"The organization's."`
	Kind         AlertKind     `json:"kind" enum:"refused,failed_rows,held,missing"`
	Since        time.Time     `json:"since" doc:"When the import finished, or when a missing one became overdue."`
	Import       string        `json:"import,omitempty"`
	Counts       roster.Counts `json:"counts,omitzero"`
}

// Alerts returns what is wrong now with the unattended imports of the active organizations in a
// scope, the latest first.
func (s *Service) Alerts(ctx context.Context, scope orgs.Scope) ([]Alert, error) {
	histories, err := s.histories(ctx, scope)
	settings, settingsErr := s.SettingsIn(ctx, scope)
	if err = cmp.Or(err, settingsErr); err != nil {
		return nil, err
	}
	for org := range settings {
		if histories[org] == nil {
			histories[org] = history{}
		}
	}
	alerts := []Alert{}
	for org, h := range histories {
		found, err := s.failures(ctx, h)
		if err != nil {
			return nil, err
		}
		if due := settings[org].due(h.arrivals()); !due.IsZero() && s.Clock.Now().After(due) {
			found = append(found, Alert{Kind: AlertMissing, Since: due})
		}
		if len(found) == 0 {
			continue
		}
		lineage, err := s.Orgs.Lineage(ctx, org)
		tenant, tenantErr := s.Orgs.Tenant(ctx, org.Tenant)
		if err = cmp.Or(err, tenantErr); err != nil {
			return nil, err
		}
		own := slices.IndexFunc(lineage, func(o orgs.Organization) bool { return o.Ref == org })
		if own < 0 || tenant.Disabled || slices.ContainsFunc(lineage, func(o orgs.Organization) bool { return o.Disabled }) {
			continue
		}
		for _, a := range found {
			a.Organization, a.Name = org, lineage[own].Name
			alerts = append(alerts, a)
		}
	}
	slices.SortFunc(alerts, func(a, b Alert) int {
		return cmp.Or(b.Since.Compare(a.Since), cmp.Compare(a.Name, b.Name), cmp.Compare(a.Import, b.Import))
	})
	return alerts, nil
}

// history is an organization's imports, the oldest first and without previews.
type history []Import

func (s *Service) histories(ctx context.Context, scope orgs.Scope) (map[orgs.Ref]history, error) {
	w := scope.Where("tenant", "organization")
	w.And(`organization IS NOT NULL AND state NOT IN ('uploading', 'previewed') AND via IN (` + w.Arg(ViaSFTP) + `, ` + w.Arg(ViaCommandLine) + `, ` + w.Arg(ViaConsole) + `)`)
	page, err := db.List(ctx, s.DB, columns, selectImports, w, "created, finished, id", db.Everything)
	all := map[orgs.Ref]history{}
	for _, i := range page.Items {
		if !i.Options.Preview {
			all[i.Organization] = append(all[i.Organization], i)
		}
	}
	return all, err
}

func (i Import) unattended() bool { return i.Via == ViaSFTP || i.Via == ViaCommandLine }

// series names the imports that are the same export on different nights. Their names may hold a date.
func (i Import) series() string {
	return i.Owner + " " + strings.Join(strings.FieldsFunc(i.Name, unicode.IsDigit), "")
}

func (h history) arrivals() (times []time.Time) {
	for _, i := range h {
		if i.unattended() {
			times = append(times, i.Created)
		}
	}
	return times
}

// current returns the unattended imports that no later one has superseded.
func (h history) current() (found []Import) {
	regular := map[string]bool{}
	for n, i := range h {
		series := i.series()
		if i.unattended() && !slices.ContainsFunc(h[n+1:], func(later Import) bool { return later.supersedes(i, regular[series]) }) {
			found = append(found, i)
		}
		if i.State == Done {
			regular[series] = true
		}
	}
	return found
}

func (s *Service) failures(ctx context.Context, h history) (alerts []Alert, err error) {
	for _, i := range h.current() {
		held := i.State == Held
		// The command line leaves no upload to confirm, so only the report says that it was held.
		if i.Via == ViaCommandLine {
			report, err := s.Report(ctx, i.ID)
			if err != nil {
				return nil, err
			}
			held = report.Held
		}
		alert := Alert{Since: i.Finished, Import: i.ID, Counts: i.Counts}
		switch {
		case held:
			alert.Kind = AlertHeld
		case i.State == Refused:
			alert.Kind = AlertRefused
		case i.State == Done && i.Counts.Failed > 0:
			alert.Kind = AlertFailedRows
		default:
			continue
		}
		alerts = append(alerts, alert)
	}
	return alerts, nil
}

// supersedes reports whether i makes the outcome of an earlier import old news. A regular export is one that has
// run before: where a district sends several, the success of one does not hide the failure of another.
func (i Import) supersedes(earlier Import, regular bool) bool {
	switch {
	case i.Finished.IsZero():
		return false
	case !i.unattended():
		return i.State == Done
	case i.series() == earlier.series() || i.Created.Sub(earlier.Created) > day:
		return true
	}
	return !regular && i.Owner == earlier.Owner && path.Dir(i.Name) == path.Dir(earlier.Name)
}

// Announce calls tell for an alert that is news and that no node has announced, in the transaction
// that notes it.
func (s *Service) Announce(ctx context.Context, a Alert, tell func(context.Context) error) error {
	if s.Clock.Since(a.Since) > announceWithin {
		return nil
	}
	return s.DB.Transact(ctx, func(ctx context.Context) error {
		_, err := db.One(ctx, s.DB, db.Value[string], `INSERT INTO mailed_alerts (tenant, organization, kind, import, since) VALUES ($1, $2, $3, $4, $5)
			ON CONFLICT DO NOTHING RETURNING kind`, a.Organization.Tenant, a.Organization.ID, string(a.Kind), a.Import, db.Time(&a.Since))
		if errors.Is(err, db.ErrNotFound) {
			return nil
		} else if err != nil {
			return err
		}
		return tell(ctx)
	})
}

// SweepAlerts forgets the announcements of alerts that are no longer news.
func (s *Service) SweepAlerts(ctx context.Context) error {
	return s.DB.Exec(ctx, `DELETE FROM mailed_alerts WHERE since < $1`, db.Time(new(s.Clock.Now().Add(-2*announceWithin))))
}
