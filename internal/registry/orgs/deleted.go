package orgs

import (
	"cmp"
	"context"

	"github.com/hallpass-sso/hallpass/internal/platform/db"
	"github.com/hallpass-sso/hallpass/internal/platform/field"
)

// The roster is in another database, and cannot go in the transaction that deletes its
// organization. Until it has gone the id stays taken, or a new organization would inherit the pupils.

func (s *Store) reserveDeleted(ctx context.Context, scope Scope) error {
	w := scope.Where("tenant", "id")
	return s.db.Exec(ctx, `INSERT INTO deleted_organizations (tenant, id) SELECT tenant, id FROM organizations`+w.SQL(), w.Args...)
}

// checkNotDeleted takes a reference with no id for a tenant.
func (s *Store) checkNotDeleted(ctx context.Context, ref Ref) error {
	n, err := db.One(ctx, s.db, db.Value[int], `SELECT count(*) FROM deleted_organizations WHERE tenant = $1 AND id = $2`, ref.Tenant, ref.ID)
	if n > 0 {
		return field.Errorf("id", "%q has just been deleted, and its roster is still being removed; try again in a few minutes", cmp.Or(ref.ID, ref.Tenant))
	}
	return err
}

// Deleted returns the organizations, and with no id the tenants, whose roster is still to be removed.
func (s *Store) Deleted(ctx context.Context) ([]Ref, error) {
	return db.All(ctx, s.db, func(r *Ref) []any { return []any{&r.Tenant, &r.ID} }, `SELECT tenant, id FROM deleted_organizations ORDER BY tenant`)
}

// Release frees the ids of deleted organizations, once nothing refers to them.
func (s *Store) Release(ctx context.Context, tenant string, ids []string) error {
	var w db.Where
	w.Is("tenant", tenant)
	w.And(db.In(s.db, &w, "id", ids))
	return s.db.Exec(ctx, `DELETE FROM deleted_organizations`+w.SQL(), w.Args...)
}
