package api

import (
	"context"

	"github.com/hallpass-sso/hallpass/internal/admin"
	"github.com/hallpass-sso/hallpass/internal/platform/db"
	"github.com/hallpass-sso/hallpass/internal/registry/accesskeys"
	"github.com/hallpass-sso/hallpass/internal/roster/gradelevels"
	"github.com/hallpass-sso/hallpass/internal/roster/usage"
)

// GradeSystems is the grade systems that a tenant has defined.
type GradeSystems struct {
	Systems gradelevels.Systems `json:"grade_systems" nullable:"false"`
}

func (r routes) dialects() {
	query(r, "GET /access-keys", "List access keys", func(ctx context.Context, a *admin.Actor, in *listIn) (db.Page[accesskeys.Key], error) {
		return a.AccessKeys(ctx, in.Query)
	})
	create(r, "POST /access-keys", "Make an access key", func(ctx context.Context, a *admin.Actor, in *body[admin.KeyPatch]) (admin.NewKey, error) {
		return a.CreateAccessKey(ctx, in.Body)
	})
	create(r, "POST /access-keys/{id}/secret", "Give an access key a new secret", func(ctx context.Context, a *admin.Actor, in *ByID) (admin.NewKey, error) {
		return a.RegenerateAccessKey(ctx, in.ID)
	})
	command(r, "DELETE /access-keys/{id}", "Delete an access key", func(ctx context.Context, a *admin.Actor, in *ByID) error {
		return a.DeleteAccessKey(ctx, in.ID)
	})
	query(r, "GET /tenants/{id}/grade-systems", "Get a tenant's grade systems", func(ctx context.Context, a *admin.Actor, in *ByID) (GradeSystems, error) {
		systems, err := a.GradeSystems(ctx, in.ID)
		return GradeSystems{systems}, err
	})
	command(r, "PUT /tenants/{id}/grade-systems", "Replace a tenant's grade systems", func(ctx context.Context, a *admin.Actor, in *patchIn[GradeSystems]) error {
		return a.EditGradeSystems(ctx, in.ID, func(gradelevels.Systems) gradelevels.Systems { return in.Body.Systems })
	})
	query(r, "GET /usage", "Sum up the use of apps", func(ctx context.Context, a *admin.Actor, in *struct{ usage.Filter }) (usage.Summary, error) {
		return a.Usage(ctx, in.Filter)
	})
}
