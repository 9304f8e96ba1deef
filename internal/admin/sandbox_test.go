package admin_test

import (
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/hallpass-sso/hallpass/internal/admin"
	"github.com/hallpass-sso/hallpass/internal/admin/setup"
	"github.com/hallpass-sso/hallpass/internal/platform/db"
	"github.com/hallpass-sso/hallpass/internal/platform/refusal"
	"github.com/hallpass-sso/hallpass/internal/server"
	"github.com/hallpass-sso/hallpass/internal/testing/must"
	"github.com/hallpass-sso/hallpass/internal/testing/testenv"
	"github.com/hallpass-sso/hallpass/internal/testing/testgate"
	"github.com/hallpass-sso/hallpass/roles"
)

func colleague(sandbox, username, email string, role roles.Admin) string {
	return fmt.Sprintf(`POST /accounts {"username":%q,"name":"C","email":%q,"tenant":%q,"organization":"district","roles":[%q]}`, username, email, sandbox, role)
}

func TestAnOwnerInvitesColleaguesWithTheSameOrLesserRights(t *testing.T) {
	g := testgate.StartSandbox(t)
	root, dara, eli := g.NewAdmin("root", "", roles.Operator), g.NewDeveloper("dara"), g.NewDeveloper("eli")
	link := dara.Open("/new/accounts").Click("Create and invite", "name", "Cy", "email", "Cy@example.org", "roles", string(roles.Developer)).Words("dd code")
	cy := g.Browser()
	choice := cy.Get(link).Click("Set password", "password", testgate.Password, "repeat", testgate.Password).
		Click("Sign in").Click("Sign in", "username", "cy@example.org", "password", testgate.Password).Shows("dara’s sandbox")
	choice.Click("Administer").Click("Continue").Click("Apps").Click("App of dara").Shows("Make a new secret")
	cy.Get(g.Site.URL("/admin/accounts")).Refuses(refusal.Forbidden)

	dara.Do(colleague(dara.Sandbox, "c@example.org", "c@example.org", roles.RealmAdmin)).Fails(refusal.Forbidden)
	root.Do(colleague(dara.Sandbox, "c@example.org", "c@example.org", roles.RealmAdmin)).Fails(refusal.Invalid, "only the roles")
	dara.Do(colleague(eli.Sandbox, "c@example.org", "c@example.org", roles.Developer)).Fails(refusal.NotFound)
	dara.Do(colleague(dara.Sandbox, "victim@example.org", "dara@example.org", roles.Developer)).Fails(refusal.Invalid, "same as the user name")
	dara.Do(`PATCH /accounts/dara@example.org {"roles":["Application Developer"]}`).Fails(refusal.Conflict, "last Sandbox Administrator")
	root.Do(`POST /organizations {"tenant":"` + dara.Sandbox + `","id":"x","name":"X","type":"school","parent":"district"}`).Fails(refusal.Conflict)
}

func TestASandboxSeesNothingOfAnother(t *testing.T) {
	g := testgate.StartSandbox(t)
	dara, eli := g.NewDeveloper("dara"), g.NewDeveloper("eli")
	eli.TestAs("Teacher")
	app, groups := "/apps/"+eli.App.ID, "/realms/"+eli.Sandbox+"/role-groups"
	for _, call := range []string{
		"GET " + app, "GET " + app + "/failures", "PATCH " + app + " {}", "POST " + app + `/secret {"overlap_hours":0}`, "DELETE " + app, "GET /apps/gradebook",
		"GET " + groups, "GET /realms/maple/role-groups", "GET /accounts/" + eli.Username, "GET /organizations/" + eli.Sandbox + "/district",
	} {
		dara.Do(call).Fails(refusal.NotFound)
	}
	for _, call := range []string{"GET /tenants", "GET /realms", "GET /audit", "GET /people", "GET /signups", "DELETE /signups/x", "POST /signups/x/approval", "DELETE /realms/" + dara.Sandbox} {
		dara.Do(call).Fails(refusal.Forbidden)
	}
	for _, path := range []string{app + "/quick-start", groups, "/sandbox/callback?code=c&state=" + eli.App.ID} {
		dara.Open(path).Refuses(refusal.NotFound)
	}
	for list, want := range map[string]int{"/apps": 1, "/accounts": 1, "/organizations": 3, "/imports": 1} {
		if body := dara.Do("GET " + list).OK().Body; strings.Count(body, `"name"`) != want || strings.Count(body, dara.Sandbox) != want {
			t.Errorf("%s lists %s", list, body)
		}
	}
	outsider := g.NewAdmin("outsider", "west/maple", roles.Developer)
	outsider.Do("GET /realms/maple/role-groups").Fails(refusal.Forbidden)
	outsider.Do("POST /sandbox/reset {}").Fails(refusal.Forbidden)
	for _, path := range []string{"/sandbox", "/sandbox/reset", "/sandbox/callback", "/signups"} {
		outsider.Open(path).Refuses(refusal.Forbidden)
	}
}

func TestResettingAndDeletingASandbox(t *testing.T) {
	for name, storage := range map[string]func(*testing.T) server.Storage{
		"embedded": func(*testing.T) server.Storage { return server.Storage{} },
		"postgres": func(t *testing.T) server.Storage { return server.Storage{Database: testenv.Postgres(t).URL} },
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			g := testgate.Start(t, testgate.Options{Mode: server.Sandbox, Storage: storage(t)})
			root, dara, eli := g.NewAdmin("root", "", roles.Operator), g.NewDeveloper("dara"), g.NewDeveloper("eli")
			dara.Open("").Click("Role groups").Click("Review changes", "role_groups.1.rights", "GRADE").Click("Save role groups")
			tokens, others := dara.TestAs("Teacher", "scope", "offline_access"), eli.TestAs("Teacher")
			before := g.Userinfo(tokens.AccessToken).OK()

			dara.Open("/sandbox/reset").Click("Reset").Shows("The sandbox is reset")
			g.Refresh(dara.App, tokens.RefreshToken).Fails("invalid_grant", refusal.SessionEnded)
			after := g.Userinfo(dara.TestAs("Teacher").AccessToken).OK()
			must.Equal(t, "rights", []int{len(before.Rights), len(after.Rights)}, []int{4, 3})
			must.Equal(t, "sub", after.Subject, before.Subject)
			dara.Do(`POST /sandbox/reset {"delete_apps":true}`).OK()
			dara.Do("GET /apps/" + dara.App.ID).Fails(refusal.NotFound)
			g.Userinfo(others.AccessToken).OK()

			file, err := setup.Export(t.Context(), g.Admin)
			must.OK(t, err)
			must.Equal(t, "the export names a sandbox", strings.Contains(string(file), "eli"), false)
			must.Equal(t, "applying it", len(g.Apply(string(file))), 0)

			root.Open("/tenants/"+eli.Sandbox+"/delete").Shows("accounts: 1", "apps: 1").Click("Delete")
			g.Userinfo(others.AccessToken).Fails("invalid_token", refusal.UnknownApp)
		})
	}
}

func TestASandboxIsBounded(t *testing.T) {
	t.Parallel()
	g := testgate.StartSandbox(t)
	dara := g.NewDeveloper("dara")
	for limit, call := range map[int]func(i int) string{
		25 - 1: func(int) string { return `POST /apps {"name":"A"}` },
		20 - 1: func(i int) string {
			email := fmt.Sprintf("c%d@example.org", i)
			return colleague(dara.Sandbox, email, email, roles.IngestionUser)
		},
	} {
		for i := range limit {
			dara.Do(call(i)).OK()
		}
		dara.Do(call(limit)).Fails(refusal.Conflict, "at most")
	}
	for range 40 {
		dara.Do("POST /accounts/c0@example.org/invitation").OK()
	}
	dara.Do("POST /accounts/c1@example.org/invitation").Fails(refusal.Conflict, "links a day")
}

func TestADeveloperSeesWhyRequestsFailed(t *testing.T) {
	g := testgate.StartSandbox(t)
	dara, eli := g.NewDeveloper("dara"), g.NewDeveloper("eli")
	dara.Get(g.Link(dara.App, "redirect_uri", "https://typo.example/<b>")).Refuses(refusal.RedirectMismatch)
	wrong := dara.App
	wrong.Secret = "the wrong secret"
	must.Equal(t, "status", g.Redeem(wrong, "code").Status, http.StatusUnauthorized)
	code := g.Code(dara.App, dara.Get(g.Link(dara.App)).Click("Teacher").Click("Continue"))
	g.Clock.Advance(6 * time.Minute)
	expired := g.Redeem(dara.App, code)
	dara.Get(g.Link(dara.App, "prompt", "select_account")).Click("Test as this", "user_id", "x", "roles", "Cook").Click("Continue")
	eli.Get(g.Link(dara.App)).Click("Test as this", "user_id", "x", "roles", "Quince").Click("Continue")

	page := dara.Open("/apps/"+dara.App.ID+"/quick-start").
		Shows("redirect_uri_mismatch", "https://typo.example/<b>", "bad_client_credentials", "token_expired", expired.Reference, `"Cook"`)
	if strings.Contains(page.Body, "Quince") || strings.Contains(page.Body, wrong.Secret) {
		t.Errorf("the page tells too much: %s", page.Words("table"))
	}
}

func TestFailuresSayNothingOfRealPeople(t *testing.T) {
	g := testgate.Start(t)
	dev := g.NewAdmin("dev", "", roles.Developer)
	g.Apply(`apps: [{client_id: gradebook, developer: dev}]`)
	g.Visit(g.Browser(), testgate.Gradebook, testgate.Person("Quince", "Quince Club")).Refuses(refusal.NoRoleGroup)
	for _, query := range []string{"", "?q=quince", "?q=nobody"} {
		reply := dev.Do("GET /apps/gradebook/failures" + query)
		if got := testgate.Decode[db.Page[admin.Failure]](reply).Items; len(got) != 1 || strings.Contains(reply.Body, "Quince") {
			t.Errorf("%q gives %s", query, reply.Body)
		}
	}
}
