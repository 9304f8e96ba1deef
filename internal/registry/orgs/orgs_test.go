package orgs_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/hallpass-sso/hallpass/internal/platform/db"
	"github.com/hallpass-sso/hallpass/internal/registry/orgs"
	"github.com/hallpass-sso/hallpass/internal/testing/must"
	"github.com/hallpass-sso/hallpass/internal/testing/teststore"
)

var (
	west, maple, elm  = teststore.West, teststore.Maple, teststore.Elm
	harbor, eastMaple = teststore.Harbor, teststore.EastMaple
	all               = []orgs.Ref{eastMaple, elm, harbor, maple, west}
)

func refs(list []orgs.Organization) (out []orgs.Ref) {
	for _, o := range list {
		out = append(out, o.Ref)
	}
	slices.SortFunc(out, func(a, b orgs.Ref) int { return strings.Compare(a.String(), b.String()) })
	return out
}

func TestSaveNamesTheWrongField(t *testing.T) {
	t.Parallel()
	s := teststore.Open(t).Orgs
	for name, c := range map[string]struct {
		edit func(*orgs.Organization)
		path string
	}{
		"no change":                  {func(*orgs.Organization) {}, ""},
		"any text as an id":          {func(o *orgs.Organization) { o.ID = "Maple / Süd" }, ""},
		"an id that is a path":       {func(o *orgs.Organization) { o.ID = ".." }, "id"},
		"no name":                    {func(o *orgs.Organization) { o.Name = " " }, "name"},
		"an unknown type":            {func(o *orgs.Organization) { o.Type = "county" }, "type"},
		"a school that delegates":    {func(o *orgs.Organization) { o.Type, o.Delegated = orgs.School, true }, "type"},
		"an unknown parent":          {func(o *orgs.Organization) { o.Parent = "nowhere" }, "parent"},
		"a parent in another tenant": {func(o *orgs.Organization) { o.Tenant = "east" }, "parent"},
		"itself as its parent":       {func(o *orgs.Organization) { o.Parent = maple.ID }, "parent"},
		"its school as its parent":   {func(o *orgs.Organization) { o.Parent = elm.ID }, "parent"},
	} {
		o := orgs.Organization{Ref: maple, Name: "Maple", Type: orgs.District, Parent: west.ID}
		c.edit(&o)
		must.FailAt(t, name, s.Save(t.Context(), o), c.path)
	}
	must.FailAt(t, "a tenant with a slash", s.SaveTenant(t.Context(), orgs.Tenant{ID: "a/b", Name: "A"}), "id")
}

func TestListCountContainsAndWithinAgreeOnAScope(t *testing.T) {
	t.Parallel()
	s := teststore.Open(t).Orgs
	for name, c := range map[string]struct {
		scope orgs.Scope
		want  []orgs.Ref
	}{
		"the zero scope":             {orgs.Scope{}, nil},
		"below no organization":      {orgs.Below(orgs.Ref{Tenant: "west"}), nil},
		"below an unknown one":       {orgs.Below(orgs.Ref{Tenant: "east", ID: "state"}), nil},
		"everywhere":                 {orgs.Everywhere, all},
		"a tenant":                   {orgs.InTenant("west"), all[1:]},
		"a state":                    {orgs.Below(west), all[1:]},
		"a state, read as a tenant":  {s.ScopeBelow(t.Context(), west), all[1:]},
		"a district, never so":       {s.ScopeBelow(t.Context(), maple), []orgs.Ref{elm, maple}},
		"a district":                 {orgs.Below(maple), []orgs.Ref{elm, maple}},
		"its namesake":               {orgs.Below(eastMaple), []orgs.Ref{eastMaple}},
		"narrowed to a tenant":       {orgs.Everywhere.Narrow("east"), []orgs.Ref{eastMaple}},
		"narrowed to its own tenant": {orgs.Below(elm).Narrow("west"), []orgs.Ref{elm}},
		"narrowed to another tenant": {orgs.Below(maple).Narrow("east"), nil},
	} {
		page, err := s.List(t.Context(), c.scope, "", db.Everything)
		must.OK(t, err)
		must.Equal(t, name+": List", refs(page.Items), c.want)
		n, err := s.Count(t.Context(), c.scope)
		must.OK(t, err)
		must.Equal(t, name+": Count", n, len(c.want))
		within, err := s.Within(t.Context(), c.scope)
		must.OK(t, err)
		for _, ref := range slices.Concat(all, []orgs.Ref{{}}) {
			want := slices.Contains(c.want, ref) || c.scope.All
			contains, err := s.Contains(t.Context(), c.scope, ref)
			must.OK(t, err)
			must.Equal(t, name+": Contains and Within of "+ref.String(), []bool{contains, within(ref)}, []bool{want, want})
		}
	}
}

func TestListsAreSearchedWithoutAccentsAndByType(t *testing.T) {
	t.Parallel()
	s := teststore.Open(t).Orgs
	page, err := s.List(t.Context(), orgs.Everywhere, "", db.Query{Search: "ECO"})
	must.OK(t, err)
	must.Equal(t, "found", refs(page.Items), []orgs.Ref{elm})
	page, err = s.List(t.Context(), orgs.InTenant("west"), orgs.District, db.Query{})
	must.OK(t, err)
	must.Equal(t, "districts", refs(page.Items), []orgs.Ref{harbor, maple})
}

func TestDisablingReachesAllBelow(t *testing.T) {
	t.Parallel()
	d := teststore.Open(t)
	check := func(when string, want ...orgs.Ref) {
		t.Helper()
		var active []orgs.Ref
		for _, ref := range slices.Concat(all, []orgs.Ref{{Tenant: "west", ID: "unknown"}}) {
			ok, err := d.Orgs.Active(t.Context(), ref)
			if must.OK(t, err); ok {
				active = append(active, ref)
			}
		}
		must.Equal(t, when+": Active", active, want)
		enabled, err := db.All(t.Context(), d.DB, func(r *orgs.Ref) []any { return []any{&r.Tenant, &r.ID} },
			`SELECT tenant, id FROM organizations a WHERE `+orgs.Enabled("a.tenant", "a.id")+` ORDER BY tenant, id`)
		must.OK(t, err)
		must.Equal(t, when+": Enabled", enabled, want)
	}
	check("at first", all...)
	must.OK(t, d.Orgs.Save(t.Context(), orgs.Organization{Ref: maple, Name: "Maple", Type: orgs.District, Parent: west.ID, Disabled: true}))
	check("with a district disabled", eastMaple, harbor, west)
	must.OK(t, d.Orgs.SaveTenant(t.Context(), orgs.Tenant{ID: "west", Name: "West", Disabled: true}))
	check("with its tenant disabled", eastMaple)
}

func TestDeletingTakesAllBelowAndNothingElse(t *testing.T) {
	t.Parallel()
	s := teststore.Open(t).Orgs
	left := func() []orgs.Ref {
		page, err := s.List(t.Context(), orgs.Everywhere, "", db.Everything)
		must.OK(t, err)
		return refs(page.Items)
	}
	lineage, err := s.Lineage(t.Context(), elm)
	must.OK(t, err)
	must.Equal(t, "lineage", refs(lineage), []orgs.Ref{elm, maple, west})

	must.OK(t, s.Delete(t.Context(), maple))
	must.Equal(t, "after a district", left(), []orgs.Ref{eastMaple, harbor, west})
	lineage, err = s.Lineage(t.Context(), elm)
	must.OK(t, err)
	must.Equal(t, "the cached lineage", refs(lineage), nil)

	must.OK(t, s.DeleteTenant(t.Context(), "west"))
	must.Equal(t, "after a tenant", left(), []orgs.Ref{eastMaple})
	_, err = s.Tenant(t.Context(), "west")
	must.Be(t, err, db.ErrNotFound)
}

func TestATenantIsASandboxOrNotForGood(t *testing.T) {
	t.Parallel()
	s := teststore.Open(t).Orgs
	for _, tenant := range []orgs.Tenant{{ID: "dev", Name: "Dev", Sandbox: true}, {ID: "dev", Name: "Dev"}, {ID: "west", Name: "West", Sandbox: true}} {
		must.OK(t, s.SaveTenant(t.Context(), tenant))
	}
	for id, want := range map[string]bool{"dev": true, "west": false, "unknown": false, "": false} {
		got, err := s.IsSandbox(t.Context(), id)
		must.OK(t, err)
		must.Equal(t, id, got, want)
	}
}

func TestATreeAnswersForItsTenantAndIsClonedToBeChanged(t *testing.T) {
	t.Parallel()
	tree, err := teststore.Open(t).Orgs.Tree(t.Context(), "west")
	must.OK(t, err)
	must.Equal(t, "below the tenant", tree.Below(""), []string{"", "state", "harbor", "maple", "elm"})
	must.Equal(t, "above a school", tree.Above("elm"), []string{"maple", "state", ""})
	must.Equal(t, "the state's district", tree.District("state").ID, "state")
	for pair, want := range map[[2]string]bool{
		{"maple", "elm"}: true, {"elm", "elm"}: true, {"", "elm"}: true,
		{"elm", "maple"}: false, {"harbor", "elm"}: false, {"", "unknown"}: false,
	} {
		must.Equal(t, pair[1]+" within "+pair[0], tree.Within(pair[0], pair[1]), want)
	}

	clone := tree.Clone()
	clone.Put(orgs.Organization{Ref: elm, Type: orgs.School, Parent: harbor.ID})
	must.Equal(t, "the school's district", []string{tree.District("elm").ID, clone.District("elm").ID}, []string{"maple", "harbor"})
	must.Equal(t, "its old district's children", [][]string{tree.Children("maple"), clone.Children("maple")}, [][]string{{"elm"}, nil})
}
