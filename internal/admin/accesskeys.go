package admin

import (
	"context"
	"errors"
	"slices"
	"strings"

	"github.com/hallpass-sso/hallpass/internal/platform/db"
	"github.com/hallpass-sso/hallpass/internal/platform/field"
	"github.com/hallpass-sso/hallpass/internal/platform/refusal"
	"github.com/hallpass-sso/hallpass/internal/platform/secret"
	"github.com/hallpass-sso/hallpass/internal/registry/accesskeys"
	"github.com/hallpass-sso/hallpass/internal/registry/audit"
	"github.com/hallpass-sso/hallpass/internal/registry/orgs"
	"github.com/hallpass-sso/hallpass/roles"
)

// KeyKinds returns the kinds of access key that the actor may manage.
func (a *Actor) KeyKinds() (kinds []accesskeys.Kind) {
	if a.MayImport() {
		kinds = append(kinds, accesskeys.Import)
	}
	if a.May(roles.ManageRealms) || a.account.MayImpersonate() {
		kinds = append(kinds, accesskeys.Launch)
	}
	return kinds
}

func (a *Actor) needKeys() error {
	if a.KeyKinds() != nil {
		return nil
	}
	return a.need(roles.IngestData, roles.ManageRealms)
}

// AccessKeys lists the keys that the actor may manage.
func (a *Actor) AccessKeys(ctx context.Context, q db.Query) (db.Page[accesskeys.Key], error) {
	if err := a.needKeys(); err != nil {
		return db.Page[accesskeys.Key]{}, err
	}
	var only accesskeys.Kind
	if kinds := a.KeyKinds(); len(kinds) == 1 {
		only = kinds[0]
	}
	return a.c.AccessKeys.List(ctx, a.scope(ctx), only, q)
}

// AccessKey returns a key that the actor may manage.
func (a *Actor) AccessKey(ctx context.Context, id string) (accesskeys.Key, error) {
	if err := a.needKeys(); err != nil {
		return accesskeys.Key{}, err
	}
	k, err := a.c.AccessKeys.Get(ctx, id)
	if err == nil && !slices.Contains(a.KeyKinds(), k.Kind) {
		err = db.ErrNotFound
	}
	return k, a.checkVisible(ctx, "key "+id, k.Organization, err)
}

// KeyPatch describes an access key. An import key has an organization, and a launch key a realm and an app.
type KeyPatch struct {
	Kind         *accesskeys.Kind `json:"kind,omitempty" yaml:"kind,omitempty" enum:"import,launch"`
	Organization *string          `json:"organization,omitempty" yaml:"organization,omitempty" doc:"The caller's own, if it is left out."`
	Realm        *string          `json:"realm,omitempty" yaml:"realm,omitempty"`
	App          *string          `json:"app,omitempty" yaml:"app,omitempty"`
	Secret       *string          `json:"-" yaml:"secret,omitempty"`
}

// NewKey is a key with its secret, which is shown this once.
type NewKey struct {
	accesskeys.Key
	Secret string `json:"secret"`
}

func newKeySecret() *string { return new("hpx." + secret.New() + secret.New()) }

// CreateAccessKey makes a key in the actor's tenant, with a new id and secret.
func (a *Actor) CreateAccessKey(ctx context.Context, p KeyPatch) (made NewKey, err error) {
	if err := a.needKeys(); err != nil {
		return made, err
	}
	p.Secret = newKeySecret()
	err = a.change(ctx, func(ctx context.Context) (err error) {
		made.Key, err = a.saveKey(ctx, accesskeys.Key{}, accesskeys.Key{ID: strings.ToLower(secret.New()[:20]), Organization: a.account.Organization}, p)
		return err
	})
	made.Secret = *p.Secret
	return made, err
}

// RegenerateAccessKey gives a key a new secret. The old one stops working at once.
func (a *Actor) RegenerateAccessKey(ctx context.Context, id string) (made NewKey, err error) {
	made.Secret = *newKeySecret()
	err = a.change(ctx, func(ctx context.Context) error {
		before, err := a.AccessKey(ctx, id)
		if err == nil {
			made.Key, err = a.saveKey(ctx, before, before, KeyPatch{Secret: &made.Secret})
		}
		return err
	})
	return made, err
}

// DeleteAccessKey removes a key. The sessions of those for whom it vouched stop working.
func (a *Actor) DeleteAccessKey(ctx context.Context, id string) error {
	return a.change(ctx, func(ctx context.Context) error {
		k, err := a.AccessKey(ctx, id)
		if err != nil {
			return err
		}
		return a.commit(ctx, deleted, aboutKey(k), audit.Diff(k, accesskeys.Key{}), func() error { return a.c.AccessKeys.Delete(ctx, id) })
	})
}

// DeclareAccessKey creates or changes a key for the set-up file.
func (a *Actor) DeclareAccessKey(ctx context.Context, tenant, id string, p KeyPatch) error {
	if !a.unrestricted {
		return refusal.Forbidden.Because("only the set-up file declares keys")
	}
	before, err := a.c.AccessKeys.Get(ctx, id)
	k := before
	switch {
	case errors.Is(err, db.ErrNotFound):
		k = accesskeys.Key{ID: id, Organization: orgs.Ref{Tenant: tenant}}
	case err != nil:
		return err
	case k.Organization.Tenant != tenant:
		return field.Errorf("id", "another tenant has a key %q; key ids are shared by all tenants", id)
	case p.Kind != nil && *p.Kind != k.Kind:
		return field.Errorf("kind", "cannot change; add another key")
	}
	_, err = a.saveKey(ctx, before, k, p)
	return err
}

func aboutKey(k accesskeys.Key) audit.Event {
	return audit.Event{Target: "key " + k.ID, Organization: k.Organization, Realm: k.Realm, App: k.App}
}

func (a *Actor) saveKey(ctx context.Context, before, k accesskeys.Key, p KeyPatch) (accesskeys.Key, error) {
	setIfGiven(&k.Kind, p.Kind)
	setIfGiven(&k.Organization.ID, p.Organization)
	setIfGiven(&k.Realm, p.Realm)
	setIfGiven(&k.App, p.App)
	if err := a.checkKey(ctx, &k); err != nil {
		return k, err
	}
	action, changes := changed, audit.Diff(before, k)
	if before.ID == "" {
		action = created
	}
	if p.Secret != nil {
		ring, err := a.c.Keys(ctx)
		if err != nil {
			return k, err
		}
		if present, _ := k.Secret(ring); present != *p.Secret || present == "" {
			if err := k.SetSecret(ring, *p.Secret, a.c.Clock.Now()); err != nil {
				return k, err
			}
			changes = append(changes, audit.Hidden("secret"))
		}
	}
	return k, a.commit(ctx, action, aboutKey(k), changes, func() error { return a.c.AccessKeys.Save(ctx, k) })
}

func (a *Actor) checkKey(ctx context.Context, k *accesskeys.Key) error {
	switch {
	case !slices.Contains(a.KeyKinds(), k.Kind):
		return field.Errorf("kind", "must be one of %s", a.KeyKinds())
	case k.Kind == accesskeys.Import && k.Realm+k.App != "":
		return field.Errorf("kind", "an import key has an organization, and no realm or app")
	case k.Kind == accesskeys.Import:
		return a.checkChosen(ctx, "organization", k.Organization)
	}
	realm, err := a.c.Realms.Fresh(ctx, k.Realm)
	if err = a.checkVisible(ctx, "", realm.Organization, err); refusal.Undecided(err) {
		return err
	} else if err != nil || realm.Organization.Tenant != k.Organization.Tenant {
		return field.Errorf("realm", "there is no realm %q here", k.Realm)
	}
	k.Organization = realm.Organization
	app, err := a.c.Apps.Get(ctx, k.App)
	if err == nil && !a.unrestricted {
		err = a.c.Access.CheckOffered(ctx, k.Organization, app)
	}
	if err != nil && !refusal.Undecided(err) {
		return field.Errorf("app", "there is no app %q on offer here", k.App)
	}
	return err
}
