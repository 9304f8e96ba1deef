package recentlogins_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/hallpass-sso/hallpass/internal/platform/db"
	"github.com/hallpass-sso/hallpass/internal/registry/identity"
	"github.com/hallpass-sso/hallpass/internal/registry/orgs"
	"github.com/hallpass-sso/hallpass/internal/testing/must"
	"github.com/hallpass-sso/hallpass/internal/testing/testgate"
)

func TestRolesFollowTheLatestLoginExceptForMadeUpPeople(t *testing.T) {
	t.Parallel()
	store := testgate.Start(t).RecentLogins
	id := identity.Identity{Subject: "s", Realm: "maple", UserID: "zoe", Roles: []string{"Student"}}
	rolesOf := func(id identity.Identity) []string {
		latest, err := store.WithLatestRoles(t.Context(), id)
		must.OK(t, err)
		return latest.Roles
	}
	must.Equal(t, "before any login", rolesOf(id), []string{"Student"})
	later := id
	later.Roles = []string{"Alumna"}
	must.OK(t, store.Record(t.Context(), later))
	must.Equal(t, "after a later login", rolesOf(id), []string{"Alumna"})
	id.Impersonator.Username = "dev"
	must.Equal(t, "of a made-up person", rolesOf(id), []string{"Student"})
}

func TestALoginIsKeptForAsLongAsItsTokensCanWork(t *testing.T) {
	t.Parallel()
	g := testgate.Start(t)
	subject := g.Userinfo(g.Tokens(g.Browser(), testgate.Gradebook, testgate.Teacher).AccessToken).Subject
	kept := func() []int {
		must.OK(t, g.RecentLogins.Sweep(t.Context()))
		people, err := g.RecentLogins.Count(t.Context(), "maple")
		must.OK(t, err)
		sessions, err := g.RecentLogins.Sessions(t.Context(), subject)
		must.OK(t, err)
		return []int{people, len(sessions)}
	}
	g.Clock.Advance(identity.OfflineLifetime)
	must.Equal(t, "people and sessions", kept(), []int{1, 1})
	g.Clock.Advance(25 * time.Hour)
	must.Equal(t, "people and sessions, a day later", kept(), []int{0, 0})
}

func TestAListHoldsOnlyThePeopleOfItsScope(t *testing.T) {
	t.Parallel()
	g := testgate.Start(t)
	g.Tokens(g.Browser(), testgate.Gradebook, testgate.Teacher)
	for scope, want := range map[orgs.Scope]int{
		orgs.Everywhere: 1, orgs.InTenant("west"): 1, orgs.Below(orgs.Ref{Tenant: "west", ID: "maple"}): 1,
		{}: 0, orgs.InTenant("east"): 0, orgs.Below(orgs.Ref{Tenant: "west", ID: "harbor"}): 0,
	} {
		page, err := g.RecentLogins.List(t.Context(), scope, db.Query{})
		must.OK(t, err)
		must.Equal(t, fmt.Sprintf("people in %+v", scope), len(page.Items), want)
	}
}
