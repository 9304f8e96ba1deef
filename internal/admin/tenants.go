package admin

import (
	"context"
	"errors"

	"github.com/hallpass-sso/hallpass/internal/platform/db"
	"github.com/hallpass-sso/hallpass/internal/platform/field"
	"github.com/hallpass-sso/hallpass/internal/registry/audit"
	"github.com/hallpass-sso/hallpass/internal/registry/orgs"
	"github.com/hallpass-sso/hallpass/roles"
)

// TenantPatch changes the fields that it sets. The other patches work alike.
type TenantPatch struct {
	Name     *string `json:"name,omitempty" yaml:"name,omitempty"`
	Disabled *bool   `json:"disabled,omitempty" yaml:"disabled,omitempty"`
}

func aboutTenant(id string) audit.Event { return audit.Event{Target: "tenant " + id} }

// checkUnused refuses an id for which a look-up has found something.
func checkUnused(path, id string, lookUp error) error {
	if lookUp == nil {
		return field.Errorf(path, "%q is taken", id)
	}
	if errors.Is(lookUp, db.ErrNotFound) {
		return nil
	}
	return lookUp
}

// Tenants lists all tenants, for an operator.
func (a *Actor) Tenants(ctx context.Context, q db.Query) (db.Page[orgs.Tenant], error) {
	if err := a.need(roles.ManageOperators); err != nil {
		return db.Page[orgs.Tenant]{}, err
	}
	return a.c.Orgs.Tenants(ctx, q)
}

// Tenant returns a tenant to an operator.
func (a *Actor) Tenant(ctx context.Context, id string) (orgs.Tenant, error) {
	if err := a.need(roles.ManageOperators); err != nil {
		return orgs.Tenant{}, err
	}
	t, err := a.c.Orgs.Tenant(ctx, id)
	return t, notFound("tenant "+id, err)
}

// CreateTenant adds an empty tenant.
func (a *Actor) CreateTenant(ctx context.Context, id string, p TenantPatch) error {
	return a.change(ctx, func(ctx context.Context) error {
		_, err := a.Tenant(ctx, id)
		if err := checkUnused("id", id, err); err != nil {
			return err
		}
		return a.saveTenant(ctx, created, orgs.Tenant{ID: id}, p.applyTo(orgs.Tenant{ID: id}))
	})
}

// UpdateTenant renames, disables or enables a tenant.
func (a *Actor) UpdateTenant(ctx context.Context, id string, p TenantPatch) error {
	return a.change(ctx, func(ctx context.Context) error {
		t, err := a.Tenant(ctx, id)
		if err != nil {
			return err
		}
		return a.saveTenant(ctx, changed, t, p.applyTo(t))
	})
}

func (p TenantPatch) applyTo(t orgs.Tenant) orgs.Tenant {
	setIfGiven(&t.Name, p.Name)
	setIfGiven(&t.Disabled, p.Disabled)
	return t
}

func (a *Actor) saveTenant(ctx context.Context, action string, before, t orgs.Tenant) error {
	return a.commit(ctx, action, aboutTenant(t.ID), audit.Diff(before, t), func() error { return a.c.Orgs.SaveTenant(ctx, t) })
}

// TenantLosses says what deleting a tenant would take with it.
func (a *Actor) TenantLosses(ctx context.Context, id string) ([]Loss, error) {
	if _, err := a.Tenant(ctx, id); err != nil {
		return nil, err
	}
	return a.lossesIn(ctx, orgs.InTenant(id), 0)
}

// DeleteTenant removes a tenant and all in it. Its audit stays, for operators.
func (a *Actor) DeleteTenant(ctx context.Context, id string) error {
	return a.change(ctx, func(ctx context.Context) error {
		t, err := a.Tenant(ctx, id)
		if err != nil {
			return err
		}
		return a.commit(ctx, deleted, aboutTenant(id), audit.Diff(t, orgs.Tenant{}), func() error {
			return a.deleteContents(ctx, orgs.InTenant(id), orgs.Ref{}, func() error { return a.c.Orgs.DeleteTenant(ctx, id) })
		})
	})
}
