package access_test

import (
	"strings"
	"testing"

	"github.com/hallpass-sso/hallpass/internal/platform/refusal"
	"github.com/hallpass-sso/hallpass/internal/registry/apps"
	"github.com/hallpass-sso/hallpass/internal/registry/orgs"
	"github.com/hallpass-sso/hallpass/internal/testing/must"
	"github.com/hallpass-sso/hallpass/internal/testing/testgate"
	"github.com/hallpass-sso/hallpass/realms"
	"github.com/hallpass-sso/hallpass/roles"
)

var gradebook, teacher = testgate.Gradebook, testgate.Teacher

func editGradebook(t *testing.T, g *testgate.Gateway, edit func(*apps.App)) {
	t.Helper()
	app, err := g.Apps.Get(t.Context(), gradebook.ID)
	must.OK(t, err)
	edit(&app)
	must.OK(t, g.Apps.Save(t.Context(), app))
}

func enable(t *testing.T, g *testgate.Gateway, organization string) {
	t.Helper()
	editGradebook(t, g, func(a *apps.App) { a.Everywhere = false })
	must.OK(t, g.Apps.Give(t.Context(), apps.Enablement, apps.Pair{App: gradebook.ID, Organization: orgs.Ref{Tenant: "west", ID: organization}}))
}

func TestEachNoHoldsAtEveryStep(t *testing.T) {
	for cause, sayNo := range map[*refusal.Cause]func(*testing.T, *testgate.Gateway){
		refusal.AppNotRegistered: func(t *testing.T, g *testgate.Gateway) {
			editGradebook(t, g, func(a *apps.App) { a.Status = apps.Pending })
		},
		refusal.AppNotEnabled: func(t *testing.T, g *testgate.Gateway) { enable(t, g, "harbor") },
		refusal.AppNotApproved: func(_ *testing.T, g *testgate.Gateway) {
			// A sibling, a school below, and a namesake in another tenant do not count.
			g.Apply(`tenants:
  - id: west
    organizations: [{id: elm, name: Elm School, type: school, parent: maple}]
    approvals: [{app: gradebook, organization: harbor}, {app: gradebook, organization: elm}, {app: library, organization: maple}]
  - id: east
    name: East
    organizations: [{id: maple, name: Other Maple, type: district}]
    approvals: [{app: gradebook, organization: maple}]`)
		},
		refusal.NoRoleGroup: func(_ *testing.T, g *testgate.Gateway) { g.SetMaple(`role_groups: []`) },
	} {
		t.Run(cause.Code, func(t *testing.T) {
			g := testgate.Start(t)
			b := g.Browser()
			tokens := g.Tokens(b, gradebook, teacher, "scope", "openid offline_access")
			code := g.Code(gradebook, b.Get(g.Link(gradebook)))
			sayNo(t, g)

			b.Get(g.Link(gradebook)).Refuses(cause)
			g.Redeem(gradebook, code).Fails("invalid_grant", cause)
			g.Refresh(gradebook, tokens.RefreshToken).Fails("invalid_grant", cause)
			g.Userinfo(tokens.AccessToken).Fails("invalid_token", cause)
			must.Equal(t, "introspection", g.As(gradebook, "/oauth/introspect", "token", tokens.AccessToken).Body, `{"active":false}`+"\n")
			must.Equal(t, "a tile", strings.Contains(b.Get(g.Site.URL("/")).Words(".tile"), "Gradebook"), false)
		})
	}
}

func TestAYesFromAboveCounts(t *testing.T) {
	g := testgate.Start(t)
	enable(t, g, "state")
	g.Apply(`tenants: [{id: west, approvals: [{app: gradebook, organization: state}]}]`)
	tokens := g.Tokens(g.Browser(), gradebook, teacher)

	g.Apply(`tenants: [{id: west, organizations: [{id: maple, parent: ""}]}]`)
	g.Userinfo(tokens.AccessToken).Fails("invalid_token", refusal.AppNotEnabled)
}

func TestLiveTokensShowTodaysRights(t *testing.T) {
	g := testgate.Start(t)
	const dn = "CN=Teachers,OU=Groups,DC=school,DC=example"
	tokens := g.Tokens(g.Browser(), gradebook, testgate.Person("nguyen", " TEACHER ", dn, "Coach"))
	must.Equal(t, "roles before", g.Userinfo(tokens.AccessToken).Roles, []string{"TEACHER"})

	g.SetMaple(`role_groups: [{name: A, roles: ["` + dn + `"], rights: [READ_PUBLIC, GRADE]}, {name: B, roles: [coach], rights: [READ_PUBLIC, BUS]}]`)
	after := g.As(gradebook, "/oauth/introspect", "token", tokens.AccessToken)
	must.Equal(t, "roles", after.Roles, []string{dn, "Coach"})
	must.Equal(t, "rights", after.Rights, []roles.Right{"BUS", "GRADE", roles.ReadPublic})
}

func TestALinkInPlaceOfGroupsGrantsNothing(t *testing.T) {
	g := testgate.Start(t)
	const link = "https://graph.example/users/1/getMemberObjects"
	g.SetMaple(`role_groups: [{name: Trap, roles: ["` + link + `"], rights: [READ_PUBLIC]}]`)
	person := realms.Asserted{NameID: "busy", Attributes: []realms.Attribute{{Name: "http://schemas.microsoft.com/claims/groups.link", Values: []string{link}}}}
	g.Visit(g.Browser(), gradebook, person).Refuses(refusal.TooManyGroups).Shows("too many groups")
}

func TestAPersonNeedsNoEmailAddress(t *testing.T) {
	g := testgate.Start(t)
	person := realms.Asserted{NameID: "0042", Attributes: []realms.Attribute{{Name: "roles", Values: []string{"Student"}}}}
	b := g.Browser()
	got := g.Userinfo(g.Tokens(b, gradebook, person).AccessToken).OK()
	must.Equal(t, "user id and address", []string{got.UserID, got.Email}, []string{"0042", ""})
	b.Get(g.Site.URL("/")).Shows("Hello, 0042")
}

func TestAnAccountsSessionFollowsTheDirectory(t *testing.T) {
	g := testgate.Start(t)
	g.AddOperator()
	b := g.Browser()
	g.SignIn(b, "root").Shows("Operator")
	b.Get(g.Link(gradebook)).Refuses(refusal.NoOrganization)

	g.Apply(`accounts: [{username: root, roles: [Application Developer]}]`)
	must.Equal(t, "roles", b.Get(g.Site.URL("/")).Words(".tags"), "Application Developer")
	g.Apply(`accounts: [{username: root, disabled: true}]`)
	b.Get(g.Site.URL("/")).Refuses(refusal.AccountClosed)
}
