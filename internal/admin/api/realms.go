package api

import (
	"context"

	"github.com/hallpass-sso/hallpass/internal/admin"
	"github.com/hallpass-sso/hallpass/internal/platform/db"
	"github.com/hallpass-sso/hallpass/roles"
)

// NewRealm is a realm to add.
type NewRealm struct {
	ID     string `json:"id"`
	Tenant string `json:"tenant"`
	admin.RealmPatch
}

// Draft is role groups without a version.
type Draft struct {
	Groups roles.Groups `json:"groups"`
}

type federationIn struct {
	URL string `query:"url" required:"true"`
	db.Query
}

func (r routes) realms() {
	query(r, "GET /federation", "Search a federation's metadata", func(ctx context.Context, a *admin.Actor, in *federationIn) (db.Page[admin.Member], error) {
		return a.Federation(ctx, in.URL, in.Query)
	})
	query(r, "POST /realms/{id}/fetch", "Fetch a realm's metadata now", func(ctx context.Context, a *admin.Actor, in *ByID) (admin.Realm, error) {
		return afterChange(ctx, a.RefetchRealm(ctx, in.ID), a.Realm, in.ID)
	})
	query(r, "GET /realms", "List realms", func(ctx context.Context, a *admin.Actor, in *listIn) (db.Page[admin.Realm], error) {
		return a.Realms(ctx, in.Query)
	})
	create(r, "POST /realms", "Create a realm", func(ctx context.Context, a *admin.Actor, in *body[NewRealm]) (admin.Realm, error) {
		return afterChange(ctx, a.CreateRealm(ctx, in.Body.Tenant, in.Body.ID, in.Body.RealmPatch), a.Realm, in.Body.ID)
	})
	query(r, "GET /realms/{id}", "Get a realm", func(ctx context.Context, a *admin.Actor, in *ByID) (admin.Realm, error) {
		return a.Realm(ctx, in.ID)
	})
	query(r, "PATCH /realms/{id}", "Change a realm", func(ctx context.Context, a *admin.Actor, in *patchIn[admin.RealmPatch]) (admin.Realm, error) {
		return afterChange(ctx, a.UpdateRealm(ctx, in.ID, in.Body), a.Realm, in.ID)
	})
	query(r, "GET /realms/{id}/losses", "Preview deleting a realm", func(ctx context.Context, a *admin.Actor, in *ByID) (Losses, error) {
		return losses(a.RealmLosses(ctx, in.ID))
	})
	command(r, "DELETE /realms/{id}", "Delete a realm", func(ctx context.Context, a *admin.Actor, in *ByID) error {
		return a.DeleteRealm(ctx, in.ID)
	})

	query(r, "GET /realms/{id}/role-groups", "Get role groups", func(ctx context.Context, a *admin.Actor, in *ByID) (admin.RoleGroups, error) {
		return a.RoleGroups(ctx, in.ID)
	})
	query(r, "PUT /realms/{id}/role-groups", "Replace role groups", func(ctx context.Context, a *admin.Actor, in *patchIn[admin.RoleGroups]) (admin.RoleGroups, error) {
		return afterChange(ctx, a.SetRoleGroups(ctx, in.ID, in.Body), a.RoleGroups, in.ID)
	})
	query(r, "POST /realms/{id}/role-groups/preview", "Preview role groups", func(ctx context.Context, a *admin.Actor, in *patchIn[Draft]) (admin.Preview, error) {
		return a.PreviewRoleGroups(ctx, in.ID, in.Body.Groups)
	})
	query(r, "GET /realms/{id}/roles", "List the roles in recent logins", func(ctx context.Context, a *admin.Actor, in *ListIn) (db.Page[admin.SeenRole], error) {
		return a.SeenRoles(ctx, in.ID, in.Query)
	})
	query(r, "GET /default-role-groups", "Get the default role groups", func(context.Context, *admin.Actor, *struct{}) (Draft, error) {
		return Draft{roles.Defaults()}, nil
	})
}
