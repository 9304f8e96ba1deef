package orgs

import (
	"context"
	"slices"

	"github.com/hallpass-sso/hallpass/internal/platform/db"
)

// Scope is a set of tenants and organizations. The zero value is empty.
type Scope struct {
	All  bool // every tenant, and what belongs to none
	Root Ref  // else an organization and all below it, or with no ID a whole tenant

	wholeTenant bool // all of the tenant's organizations are below Root
}

// Everywhere is the scope that covers every tenant, and what belongs to no tenant.
var Everywhere = Scope{All: true}

// Below is an organization and all below it.
func Below(root Ref) Scope {
	if root.ID == "" {
		return Scope{}
	}
	return Scope{Root: root}
}

// InTenant is a whole tenant.
func InTenant(id string) Scope { return Scope{Root: Ref{Tenant: id}} }

// ScopeBelow is [Below], and notes whether root is its tenant's only top organization. A whole
// state's rows can then be read in the order of an index, and need not be sorted for each page.
func (s *Store) ScopeBelow(ctx context.Context, root Ref) Scope {
	scope := Below(root)
	if root.ID != "" {
		tree, err := s.Tree(ctx, root.Tenant) // after an error the scope is still right, only slower
		scope.wholeTenant = err == nil && slices.Equal(tree.Children(""), []string{root.ID})
	}
	return scope
}

// IsWholeTenant reports whether all of the tenant's organizations are known to be in s.
func (s Scope) IsWholeTenant() bool { return s.wholeTenant }

// Where returns the conditions under which a row, whose organization the two columns name, is in s.
func (s Scope) Where(tenantColumn, idColumn string) *db.Where {
	w := &db.Where{}
	switch {
	case s.All:
	case s.Root.Tenant == "":
		w.And("FALSE")
	case s.Root.ID == "":
		w.Is(tenantColumn, s.Root.Tenant)
	case s.wholeTenant:
		w.And(tenantColumn + ` = ` + w.Arg(s.Root.Tenant) + ` AND ` + idColumn + ` <> ''`)
	default:
		tenant := w.Arg(s.Root.Tenant)
		w.And(tenantColumn + ` = ` + tenant + ` AND ` + idColumn + ` IN (
			WITH RECURSIVE below (id) AS (
				SELECT CAST(` + w.Arg(s.Root.ID) + ` AS TEXT)
				UNION
				SELECT child.id FROM below CROSS JOIN organizations child WHERE child.tenant = ` + tenant + ` AND child.parent = below.id)
			SELECT id FROM below)`)
	}
	return w
}

func (s Scope) hasTenantOf(ref Ref) bool {
	return s.All || (ref.Tenant != "" && ref.Tenant == s.Root.Tenant)
}

// Contains reports whether ref is in scope. The zero Ref, which is no organization, is only [Everywhere].
func (s *Store) Contains(ctx context.Context, scope Scope, ref Ref) (bool, error) {
	if scope.Root.ID == "" {
		return scope.hasTenantOf(ref), nil
	}
	lineage, err := s.Lineage(ctx, ref)
	return slices.ContainsFunc(lineage, func(o Organization) bool { return o.Ref == scope.Root }), err
}

// Within is [Store.Contains] for testing many references at once.
func (s *Store) Within(ctx context.Context, scope Scope) (func(Ref) bool, error) {
	if scope.Root.ID == "" {
		return scope.hasTenantOf, nil
	}
	page, err := s.List(ctx, scope, "", db.Everything)
	inside := map[Ref]bool{}
	for _, o := range page.Items {
		inside[o.Ref] = true
	}
	return func(ref Ref) bool { return inside[ref] }, err
}

// Narrow returns the part of s that is in a tenant, or all of s if none is named.
func (s Scope) Narrow(tenant string) Scope {
	switch {
	case tenant == "" || tenant == s.Root.Tenant:
		return s
	case s.All:
		return InTenant(tenant)
	}
	return Scope{}
}
