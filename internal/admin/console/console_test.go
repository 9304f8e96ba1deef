package console_test

import (
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"testing"

	"github.com/hallpass-sso/hallpass/internal/platform/refusal"
	"github.com/hallpass-sso/hallpass/internal/testing/must"
	"github.com/hallpass-sso/hallpass/internal/testing/testgate"
	"github.com/hallpass-sso/hallpass/internal/testing/testweb"
	"github.com/hallpass-sso/hallpass/roles"
)

var gradebook, teacher = testgate.Gradebook, testgate.Teacher

// complains checks that the field is marked, and that its error is the element after it.
func complains(t *testing.T, p *testweb.Page, name, text string) {
	t.Helper()
	if got := p.Words(`[name="` + name + `"][aria-invalid] + .problem`); !strings.Contains(got, text) || p.Status != http.StatusUnprocessableEntity {
		t.Fatalf("got %d with %q beside %s, want %q:\n%s", p.Status, got, name, text, p.Words("main"))
	}
}

func TestABadFormComesBackWithItsInput(t *testing.T) {
	g := testgate.Start(t)
	dana := g.NewAdmin("dana", "west/maple", roles.DistrictAdmin, roles.RealmAdmin, roles.Developer)

	page := dana.Open("/new/accounts").Click("Create and invite",
		"name", `Zoë "Z" <b>`, "username", "Zoë/Z?", "email", "no address", "roles", "Ingestion User", "roles", "Realm Administrator")
	complains(t, page, "email", "not an e-mail address")
	page.Click("Create and invite", "email", "").Click("Open the account").Shows(`Zoë "Z" <b>`, "User name: zoë/z?")
	must.Equal(t, "roles", dana.Open("/accounts?q=zoe").Words("td .tags"), "Realm AdministratorIngestion User")

	complains(t, dana.Open("/new/apps").Click("Register", "name", "A", "url", "javascript:alert(1)"), "url", "not a web address")
	complains(t, dana.Open("/new/apps").Click("Register", "name", "A", "redirect_uris", "https://ok.example\r\nhttp://bad.example"), "redirect_uris", "bad.example")
	complains(t, dana.Open("/me").Click("Make token", "name", "n", "days", "soon"), "days", "from 1 to 366")

	page = dana.Open("/new/realms").Click("Add realm", "name", "New", "id", "new")
	complains(t, page, "saml.metadata_url", "metadata is required")
	page = page.Click("Add realm", "saml.metadata", "<html>")
	complains(t, page, "saml.metadata", "a web page")
	complains(t, page.Click("Add realm", "saml.metadata", "", "saml.metadata_url", "https://127.0.0.1:1/"), "saml.metadata_url", "--allow-network")

	dana.Post("https://evil.example", g.Site.URL("/admin/realms/maple/delete"), nil).Refuses(refusal.CrossSite)
}

func TestListsArePagedAndKeepTheirSearch(t *testing.T) {
	g := testgate.Start(t)
	var schools []string
	for i := range 230 {
		schools = append(schools, fmt.Sprintf("{id: s%03d, name: École %03d, type: school, parent: maple}", i, i))
	}
	g.Apply("tenants: [{id: west, organizations: [" + strings.Join(schools, ",") + "]}]")
	dana := g.NewAdmin("dana", "west/maple", roles.DistrictAdmin)

	page := dana.Open("/organizations").Click("Search", "q", "ecole 0", "type", "school")
	seen := page.Find("tbody tr").Length()
	for ; page.Find("[rel=next]").Length() > 0; seen += page.Find("tbody tr").Length() {
		page = page.Click("Next page")
	}
	must.Equal(t, "rows", seen, 100)
	page.Shows("École 099").Click("First page").Shows("École 000").Click("Search", "q", "%").Shows("École 000")

	// With this many, an organization is typed and not picked.
	dana.Open("/organizations/west/s229").Click("Invite an administrator").
		Click("Create and invite", "name", "N", "username", "n", "roles", "Ingestion User").Click("Open the account")
	dana.Open("/accounts").Shows("west/s229")
}

func TestTheRoleGroupEditor(t *testing.T) {
	g := testgate.Start(t)
	remy := g.NewAdmin("remy", "west/maple", roles.RealmAdmin)
	tokens := g.Tokens(g.Browser(), gradebook, teacher)
	g.Visit(g.Browser(), gradebook, testgate.Person("sam", "Student"))
	g.Visit(g.Browser(), gradebook, testgate.Person("bea", "CN=Bus, OU=Staff")).Refuses(refusal.NoRoleGroup)
	page := remy.Open("/realms/maple/role-groups")
	must.Equal(t, "seen", page.Words("td"), "CN=Bus, OU=Staff 1 Matches no group Student 1 Matched Teacher 1 Matched")

	page = page.Click("Add a group", "role_groups.1.rights", "GRADE", "role_groups.4.remove", "on").
		Click("Review changes", "role_groups.5.name", "Drivers", "role_groups.5.rights", "CRUD_REALM", "seen.0", "5")
	complains(t, page, "role_groups.5.rights", "administrative right")
	page = page.Click("Review changes", "role_groups.5.rights", "DRIVE").Click("Keep editing").Click("Review changes")
	page.Shows("Of the 3 people who signed in lately, 3 would have other rights, and 1 would be refused",
		"Thea sam", "Can no longer sign in", "DRIVE", "GRADE")
	must.Equal(t, "rights before saving", len(g.Userinfo(tokens.AccessToken).Rights), 3)

	page = page.Click("Save role groups").Shows("Saved")
	must.Equal(t, "rights after", g.Userinfo(tokens.AccessToken).Rights, []roles.Right{roles.AggregateRead, "GRADE", roles.ReadGeneral, roles.ReadPublic})
	g.Tokens(g.Browser(), gradebook, testgate.Person("bea", "CN=Bus, OU=Staff"))

	page.Click("Restore defaults").Click("Save role groups")
	realm, err := g.Realms.Get(t.Context(), "maple")
	must.OK(t, err)
	must.Equal(t, "groups", realm.RoleGroups, roles.Defaults())
}

func TestTwoEditorsDoNotOverwriteEachOther(t *testing.T) {
	g := testgate.Start(t)
	first, second := g.NewAdmin("ann", "west/maple", roles.RealmAdmin), g.NewAdmin("bob", "west/state", roles.RealmAdmin)
	details := second.Open("/realms/maple")
	slow := second.Open("/realms/maple/role-groups").Click("Review changes", "role_groups.0.rights", "BOBS")
	first.Open("/realms/maple/role-groups").Click("Review changes", "role_groups.1.rights", "ANNS").Click("Save role groups")

	details.Click("Save", "name", "Renamed")
	page := slow.Click("Save role groups").Shows("Someone else has changed", "ANNS")
	must.Equal(t, "his draft", page.Find(`[name="role_groups.0.rights"]`).AttrOr("value", ""), "BOBS")
	if saved := first.Do("GET /realms/maple").Body; !strings.Contains(saved, "ANNS") || strings.Contains(saved, "BOBS") {
		t.Errorf("saved: %s", saved)
	}
	page.Click("Review changes", "role_groups.1.rights", "ANNS").Click("Save role groups").Shows("Saved")
}

func TestReloadingTheSecretsPageMakesNoOther(t *testing.T) {
	g := testgate.Start(t)
	g.Apply(`apps: [{client_id: gradebook, developer: dev}]`)
	page := g.NewAdmin("dev", "", roles.Developer).Open("/apps/gradebook")
	rotated := gradebook
	rotated.Secret = page.Click("Make a new secret").Find("dd code").Last().Text()
	page.Click("Make a new secret").Shows("no other was")
	for _, app := range []testgate.App{gradebook, rotated} {
		g.As(app, "/oauth/token", "grant_type", "client_credentials").OK()
	}
}

func TestTheConsoleBehindAPath(t *testing.T) {
	g := testgate.Start(t, testgate.Options{URL: "https://school.example/sso"})
	g.AddOperator()
	page := g.Browser().Get(g.Site.URL("/admin/tenants?"+url.Values{"q": {"west"}}.Encode())).
		Click("Sign in", "username", "root", "password", testgate.Password).Click("Continue").IsAt(g.Site.URL("/admin/tenants?q=west"))
	page.Click("Westmark").Click("Delete this tenant").Shows("organizations: 3", "realms: 2").Click("Delete Westmark").Shows("Deleted", "No tenants yet")
}

func TestThePortal(t *testing.T) {
	g := testgate.Start(t)
	g.NewAdmin("root", "", roles.Operator).Open("/settings").Click("Save", "privacy_url", "https://state.example/privacy")
	b := g.Browser()
	portal := g.Harbor.SignIn(b, b.Get(g.Site.URL("/?realm=harbor")), teacher)
	must.Equal(t, "tiles", portal.Words(".tile strong"), "Library Tablet")
	must.Equal(t, "links", portal.Words("main a"), "Privacy")
}

func TestAFormLeftOpenUndoesNothing(t *testing.T) {
	g := testgate.Start(t)
	root := g.NewAdmin("root", "", roles.Operator)
	g.NewAdmin("dana", "west/maple", roles.DistrictAdmin, roles.RealmAdmin)
	stale := root.Open("/accounts/dana")
	root.Do(`PATCH /accounts/dana {"disabled":true,"roles":["Realm Administrator"],"organization":"harbor"}`).OK()
	stale.Click("Save", "name", "Dana", "email", "wrong").Click("Save", "email", "").Shows("Saved")
	must.Equal(t, "the list", root.Open("/accounts?q=dana").Words("td"), "Dana dana Realm Administrator west/harbor Disabled")
}
