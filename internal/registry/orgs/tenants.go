package orgs

import (
	"cmp"
	"context"
	"errors"

	"github.com/hallpass-sso/hallpass/internal/platform/db"
	"github.com/hallpass-sso/hallpass/internal/platform/field"
)

// Tenant is a state, a consortium or a sandbox. No data crosses tenants.
type Tenant struct {
	ID       string `json:"id"`
	Name     string `json:"name"`
	Disabled bool   `json:"disabled" doc:"Nobody in it can sign in."`
	Sandbox  bool   `json:"sandbox" doc:"A developer signed up for it."`
}

const selectTenants = `SELECT id, name, disabled, sandbox FROM tenants`

func tenantColumns(t *Tenant) []any { return []any{&t.ID, &t.Name, &t.Disabled, &t.Sandbox} }

// Tenant returns a tenant, or [db.ErrNotFound].
func (s *Store) Tenant(ctx context.Context, id string) (Tenant, error) { return s.tenants.Get(ctx, id) }

// IsSandbox reports whether a tenant exists and is a sandbox.
func (s *Store) IsSandbox(ctx context.Context, id string) (bool, error) {
	if id == "" {
		return false, nil
	}
	t, err := s.Tenant(ctx, id)
	if errors.Is(err, db.ErrNotFound) {
		return false, nil
	}
	return t.Sandbox, err
}

func (s *Store) loadTenant(ctx context.Context, id string) (Tenant, error) {
	return db.One(ctx, s.db, tenantColumns, selectTenants+` WHERE id = $1`, id)
}

// Tenants returns a page of tenants, sorted by name.
func (s *Store) Tenants(ctx context.Context, q db.Query) (db.Page[Tenant], error) {
	var w db.Where
	w.Search("search", q)
	return db.List(ctx, s.db, tenantColumns, selectTenants, &w, "search, id", q)
}

// SaveTenant creates or updates a tenant.
func (s *Store) SaveTenant(ctx context.Context, t Tenant) error {
	if err := cmp.Or(field.ID("id", t.ID), field.Text("name", t.Name)); err != nil {
		return err
	}
	return s.db.Change(ctx, func(ctx context.Context) error {
		if err := s.checkNotDeleted(ctx, Ref{Tenant: t.ID}); err != nil {
			return err
		}
		return s.db.Exec(ctx, `INSERT INTO tenants (id, name, disabled, sandbox, search) VALUES ($1, $2, $3, $4, $5)
			ON CONFLICT (id) DO UPDATE SET name = $2, disabled = $3, search = $5`, append(tenantColumns(&t), db.Searchable(t.Name, t.ID))...)
	})
}

// DeleteTenant removes a tenant and all its organizations.
func (s *Store) DeleteTenant(ctx context.Context, id string) error {
	return s.db.Change(ctx, func(ctx context.Context) error {
		if err := s.db.Exec(ctx, `INSERT INTO deleted_organizations (tenant, id) SELECT id, '' FROM tenants WHERE id = $1`, id); err != nil {
			return err
		}
		return s.db.Exec(ctx, `DELETE FROM tenants WHERE id = $1`, id)
	})
}
