package admin

import (
	"context"
	"slices"

	"github.com/hallpass-sso/hallpass/internal/platform/db"
	"github.com/hallpass-sso/hallpass/internal/registry/audit"
	"github.com/hallpass-sso/hallpass/internal/roster/gradelevels"
	"github.com/hallpass-sso/hallpass/roles"
)

// GradeSystems returns a tenant's grade systems, to an operator or to one of its state administrators.
func (a *Actor) GradeSystems(ctx context.Context, tenant string) (gradelevels.Systems, error) {
	if err := a.need(roles.ManageStateAdmins); err != nil {
		return nil, err
	}
	_, err := a.c.Orgs.Tenant(ctx, tenant)
	if !a.scope(ctx).All && tenant != a.account.Organization.Tenant {
		err = db.ErrNotFound
	}
	if err != nil {
		return nil, notFound("tenant "+tenant, err)
	}
	return a.c.GradeLevels.Get(ctx, tenant)
}

// EditGradeSystems replaces a tenant's grade systems with what edit returns.
func (a *Actor) EditGradeSystems(ctx context.Context, tenant string, edit func(gradelevels.Systems) gradelevels.Systems) error {
	type shown struct {
		Systems gradelevels.Systems `json:"grade_systems"`
	}
	return a.change(ctx, func(ctx context.Context) error {
		before, err := a.GradeSystems(ctx, tenant)
		if err != nil {
			return err
		}
		after := edit(slices.Clone(before))
		about := audit.Event{Target: "grade systems of " + tenant, Organization: a.account.Organization}
		return a.commit(ctx, changed, about, audit.Diff(shown{before}, shown{after}), func() error { return a.c.GradeLevels.Save(ctx, tenant, after) })
	})
}
