package api

import (
	"context"

	"github.com/hallpass-sso/hallpass/internal/admin"
	"github.com/hallpass-sso/hallpass/internal/platform/db"
	"github.com/hallpass-sso/hallpass/internal/registry/accounts"
)

// SandboxReset says how far a reset goes.
type SandboxReset struct {
	DeleteApps bool `json:"delete_apps,omitempty"`
}

// sandboxes adds the routes that exist only in sandbox mode.
func (r routes) sandboxes() {
	query(r, "GET /sandbox", "Get your sandbox", func(ctx context.Context, a *admin.Actor, _ *struct{}) (admin.Sandbox, error) {
		return a.Sandbox(ctx)
	})
	command(r, "POST /sandbox/reset", "Reset your sandbox", func(ctx context.Context, a *admin.Actor, in *body[SandboxReset]) error {
		return a.ResetSandbox(ctx, in.Body.DeleteApps)
	})
	query(r, "GET /signups", "List waiting sign-ups", func(ctx context.Context, a *admin.Actor, in *listIn) (db.Page[accounts.Signup], error) {
		return a.Signups(ctx, in.Query)
	})
	create(r, "POST /signups/{id}/approval", "Approve a sign-up", func(ctx context.Context, a *admin.Actor, in *ByID) (admin.Link, error) {
		return a.ApproveSignup(ctx, in.ID)
	})
	command(r, "DELETE /signups/{id}", "Deny a sign-up", func(ctx context.Context, a *admin.Actor, in *ByID) error {
		return a.DenySignup(ctx, in.ID)
	})
}
