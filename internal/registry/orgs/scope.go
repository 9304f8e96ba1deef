package orgs

import (
	"context"
	"slices"

	"github.com/hallpass-sso/hallpass/internal/platform/db"
)

// Scope is a part of the world. The zero value is none of it.
type Scope struct {
	All  bool // every tenant, and what belongs to none
	Root Ref  // else an organization and all below it, or with no ID a whole tenant

	alone bool // all of the tenant's organizations are below Root
}

// Everywhere is the whole world.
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

// ForList returns the same scope, in a form in which a whole state's rows can be read in the order
// of an index, and need not all be sorted for each page.
func (s *Store) ForList(ctx context.Context, scope Scope) Scope {
	if scope.Root.ID != "" {
		tree, err := s.Tree(ctx, scope.Root.Tenant) // if this fails, so will the list
		scope.alone = err == nil && slices.Equal(tree.Children(""), []string{scope.Root.ID})
	}
	return scope
}

// IsWholeTenant reports whether [Store.ForList] has found that.
func (s Scope) IsWholeTenant() bool { return s.alone }

// Where returns the conditions under which a row, whose organization the two columns name, is in s.
func (s Scope) Where(tenantColumn, idColumn string) *db.Where {
	w := &db.Where{}
	switch {
	case s.All:
	case s.Root.Tenant == "":
		w.And("FALSE")
	case s.Root.ID == "":
		w.Is(tenantColumn, s.Root.Tenant)
	case s.alone:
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
