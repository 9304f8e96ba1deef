package api

import (
	"context"

	"github.com/hallpass-sso/hallpass/internal/admin"
	"github.com/hallpass-sso/hallpass/internal/platform/db"
	"github.com/hallpass-sso/hallpass/internal/registry/accounts"
	"github.com/hallpass-sso/hallpass/internal/registry/settings"
	"github.com/hallpass-sso/hallpass/roles"
)

// NewAccount is an account to add.
type NewAccount struct {
	Username string `json:"username"`
	admin.AccountPatch
}

type accountsIn struct {
	Role roles.Admin `query:"role"`
	db.Query
}

func (r routes) accounts() {
	query(r, "GET /accounts", "List accounts", func(ctx context.Context, a *admin.Actor, in *accountsIn) (db.Page[accounts.Account], error) {
		return a.Accounts(ctx, in.Role, in.Query)
	})
	create(r, "POST /accounts", "Create an account", func(ctx context.Context, a *admin.Actor, in *body[NewAccount]) (admin.AccountDetail, error) {
		return afterChange(ctx, a.CreateAccount(ctx, in.Body.Username, in.Body.AccountPatch), a.Account, in.Body.Username)
	})
	query(r, "GET /accounts/{id}", "Get an account", func(ctx context.Context, a *admin.Actor, in *ByID) (admin.AccountDetail, error) {
		return a.Account(ctx, in.ID)
	})
	query(r, "PATCH /accounts/{id}", "Change an account", func(ctx context.Context, a *admin.Actor, in *patchIn[admin.AccountPatch]) (admin.AccountDetail, error) {
		return afterChange(ctx, a.UpdateAccount(ctx, in.ID, in.Body), a.Account, in.ID)
	})
	create(r, "POST /accounts/{id}/invitation", "Invite an account", func(ctx context.Context, a *admin.Actor, in *ByID) (admin.Link, error) {
		return a.SendLink(ctx, in.ID, admin.Invitation)
	})
	create(r, "POST /accounts/{id}/reset", "Make a password reset link", func(ctx context.Context, a *admin.Actor, in *ByID) (admin.Link, error) {
		return a.SendLink(ctx, in.ID, admin.Reset)
	})
	command(r, "DELETE /accounts/{id}/totp", "Remove an account's second factor", func(ctx context.Context, a *admin.Actor, in *ByID) error {
		return a.ResetTOTP(ctx, in.ID)
	})
	command(r, "DELETE /accounts/{id}/sessions", "Sign an account out", func(ctx context.Context, a *admin.Actor, in *ByID) error {
		return a.SignOutAccount(ctx, in.ID)
	})
	query(r, "GET /accounts/{id}/losses", "Preview deleting an account", func(ctx context.Context, a *admin.Actor, in *ByID) (Losses, error) {
		return losses(a.AccountLosses(ctx, in.ID))
	})
	command(r, "DELETE /accounts/{id}", "Delete an account", func(ctx context.Context, a *admin.Actor, in *ByID) error {
		return a.DeleteAccount(ctx, in.ID)
	})
}

// TokenRequest is an API token to make.
type TokenRequest struct {
	Name string `json:"name"`
	Days int    `json:"days" doc:"Until it expires. It does not outlive the token that makes it."`
}

func (r routes) own() {
	query(r, "GET /me", "Get your own account", func(ctx context.Context, a *admin.Actor, _ *struct{}) (admin.AccountDetail, error) {
		return a.Me(ctx)
	})
	query(r, "GET /me/tokens", "List your API tokens", func(ctx context.Context, a *admin.Actor, in *listIn) (db.Page[accounts.Token], error) {
		return a.Tokens(ctx, in.Query)
	})
	create(r, "POST /me/tokens", "Make an API token", func(ctx context.Context, a *admin.Actor, in *body[TokenRequest]) (admin.NewToken, error) {
		return a.CreateToken(ctx, in.Body.Name, in.Body.Days)
	})
	command(r, "DELETE /me/tokens/{id}", "Revoke an API token", func(ctx context.Context, a *admin.Actor, in *ByID) error {
		return a.RevokeToken(ctx, in.ID)
	})
	query(r, "GET /settings", "Get the settings", func(ctx context.Context, a *admin.Actor, _ *struct{}) (settings.Settings, error) {
		return a.Settings(ctx)
	})
	query(r, "PATCH /settings", "Change the settings", func(ctx context.Context, a *admin.Actor, in *body[admin.SettingsPatch]) (settings.Settings, error) {
		if err := a.UpdateSettings(ctx, in.Body); err != nil {
			return settings.Settings{}, err
		}
		return a.Settings(ctx)
	})
}
