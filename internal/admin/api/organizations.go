package api

import (
	"context"

	"github.com/hallpass-sso/hallpass/internal/admin"
	"github.com/hallpass-sso/hallpass/internal/platform/db"
	"github.com/hallpass-sso/hallpass/internal/registry/orgs"
)

// NewTenant is a tenant to add.
type NewTenant struct {
	ID string `json:"id"`
	admin.TenantPatch
}

func (r routes) tenants() {
	query(r, "GET /tenants", "List tenants", func(ctx context.Context, a *admin.Actor, in *listIn) (db.Page[orgs.Tenant], error) {
		return a.Tenants(ctx, in.Query)
	})
	create(r, "POST /tenants", "Create a tenant", func(ctx context.Context, a *admin.Actor, in *body[NewTenant]) (orgs.Tenant, error) {
		return afterChange(ctx, a.CreateTenant(ctx, in.Body.ID, in.Body.TenantPatch), a.Tenant, in.Body.ID)
	})
	query(r, "GET /tenants/{id}", "Get a tenant", func(ctx context.Context, a *admin.Actor, in *ByID) (orgs.Tenant, error) {
		return a.Tenant(ctx, in.ID)
	})
	query(r, "PATCH /tenants/{id}", "Change a tenant", func(ctx context.Context, a *admin.Actor, in *patchIn[admin.TenantPatch]) (orgs.Tenant, error) {
		return afterChange(ctx, a.UpdateTenant(ctx, in.ID, in.Body), a.Tenant, in.ID)
	})
	query(r, "GET /tenants/{id}/losses", "Preview deleting a tenant", func(ctx context.Context, a *admin.Actor, in *ByID) (Losses, error) {
		return losses(a.TenantLosses(ctx, in.ID))
	})
	command(r, "DELETE /tenants/{id}", "Delete a tenant", func(ctx context.Context, a *admin.Actor, in *ByID) error {
		return a.DeleteTenant(ctx, in.ID)
	})
}

// ByOrganization names an organization in the path.
type ByOrganization struct {
	Tenant       string `path:"tenant"`
	Organization string `path:"organization"`
}

func (in ByOrganization) ref() orgs.Ref { return orgs.Ref{Tenant: in.Tenant, ID: in.Organization} }

// NewOrganization is an organization to add.
type NewOrganization struct {
	orgs.Ref
	admin.OrganizationPatch
}

type (
	organizationsIn struct {
		admin.OrganizationFilter
		db.Query
	}
	organizationPatchIn struct {
		ByOrganization
		Body admin.OrganizationPatch
	}
)

const organizationPath = "/organizations/{tenant}/{organization}"

func (r routes) organizations() {
	query(r, "GET /organizations", "List organizations", func(ctx context.Context, a *admin.Actor, in *organizationsIn) (db.Page[orgs.Organization], error) {
		return a.Organizations(ctx, in.OrganizationFilter, in.Query)
	})
	create(r, "POST /organizations", "Create an organization", func(ctx context.Context, a *admin.Actor, in *body[NewOrganization]) (orgs.Organization, error) {
		return afterChange(ctx, a.CreateOrganization(ctx, in.Body.Ref, in.Body.OrganizationPatch), a.Organization, in.Body.Ref)
	})
	query(r, "GET "+organizationPath, "Get an organization", func(ctx context.Context, a *admin.Actor, in *ByOrganization) (orgs.Organization, error) {
		return a.Organization(ctx, in.ref())
	})
	query(r, "PATCH "+organizationPath, "Change an organization", func(ctx context.Context, a *admin.Actor, in *organizationPatchIn) (orgs.Organization, error) {
		return afterChange(ctx, a.UpdateOrganization(ctx, in.ref(), in.Body), a.Organization, in.ref())
	})
	query(r, "GET "+organizationPath+"/losses", "Preview deleting an organization", func(ctx context.Context, a *admin.Actor, in *ByOrganization) (Losses, error) {
		return losses(a.OrganizationLosses(ctx, in.ref()))
	})
	command(r, "DELETE "+organizationPath, "Delete an organization", func(ctx context.Context, a *admin.Actor, in *ByOrganization) error {
		return a.DeleteOrganization(ctx, in.ref())
	})
}
