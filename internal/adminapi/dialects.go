package adminapi

import (
	"context"

	"github.com/hallpass-sso/hallpass/internal/accesskeys"
	"github.com/hallpass-sso/hallpass/internal/admin"
	"github.com/hallpass-sso/hallpass/internal/db"
	"github.com/hallpass-sso/hallpass/internal/grades"
	"github.com/hallpass-sso/hallpass/internal/usage"
)

// GradeSystems is a tenant's own.
type GradeSystems struct {
	Systems grades.Systems `json:"grade_systems" nullable:"false"`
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
		return a.EditGradeSystems(ctx, in.ID, func(grades.Systems) grades.Systems { return in.Body.Systems })
	})
	query(r, "GET /usage", "Sum up the use of apps", func(ctx context.Context, a *admin.Actor, in *struct{ usage.Filter }) (usage.Summary, error) {
		return a.Usage(ctx, in.Filter)
	})
}
