package idp_test

import (
	"net/url"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/hallpass-sso/hallpass/internal/admin"
	"github.com/hallpass-sso/hallpass/internal/platform/db"
	"github.com/hallpass-sso/hallpass/internal/platform/refusal"
	"github.com/hallpass-sso/hallpass/internal/registry/audit"
	"github.com/hallpass-sso/hallpass/internal/server"
	"github.com/hallpass-sso/hallpass/internal/testing/must"
	"github.com/hallpass-sso/hallpass/internal/testing/testgate"
	"github.com/hallpass-sso/hallpass/internal/testing/testweb"
	"github.com/hallpass-sso/hallpass/realms"
	"github.com/hallpass-sso/hallpass/roles"
)

var educator = []roles.Right{roles.AggregateRead, roles.ReadGeneral, roles.ReadPublic}

// post sends the page's ticket to the choice, with any fields at all.
func post(g *testgate.Gateway, b *testweb.Browser, choice *testweb.Page, pairs ...string) *testweb.Page {
	ticket := url.Values{"ticket": {choice.Find("[name=ticket]").AttrOr("value", "")}}
	return b.Post(g.Site.URL(""), g.Site.URL("/idp/choose"), testgate.Values(ticket, pairs...))
}

func TestTheChoiceHoldsUntilASwitchOrALogout(t *testing.T) {
	g := testgate.StartSandbox(t)
	dara := g.NewDeveloper("dara")
	b := g.Browser()
	choice := password(b.Get(g.Link(dara.App)), dara.Username).Shows("Principal Pablo Nakamura AGGREGATE_READ, READ_GENERAL, READ_PUBLIC, READ_RESTRICTED")
	teacher := g.Redeem(dara.App, g.Code(dara.App, choice.Click("Teacher").Click("Continue"))).OK()
	claims := g.Userinfo(teacher.AccessToken).OK().Claims
	must.Equal(t, "rights", claims.Rights, educator)
	must.Equal(t, "who", []string{claims.UserID, claims.GivenName, claims.Tenant, claims.Realm}, []string{"tessa.lindqvist", "Tessa", dara.Sandbox, dara.Sandbox})
	must.Equal(t, "act", claims.Actor, g.As(dara.App, "/oauth/introspect", "token", teacher.AccessToken).Actor)
	must.Equal(t, "act is someone else", claims.Actor.Subject != "" && claims.Actor.Subject != claims.Subject, true)

	second := testgate.App{RedirectURI: "https://second.example/"}
	second.ID = testgate.Decode[admin.App](dara.Do(`POST /apps {"name":"Second","redirect_uris":["https://second.example/"]}`)).ClientID
	g.Code(second, b.Get(g.Link(second)))
	for _, route := range []string{"/", "/nowhere", "/oauth/logout"} {
		b.Get(g.Site.URL(route)).Shows("Apps see you as Tessa Lindqvist (Teacher). You are dara@example.org.")
	}

	portal := b.Get(g.Site.URL("/")).Shows("App of dara", "Second").Click("Switch user").Click("Principal").Click("Continue").Shows("Hello, Pablo Nakamura")
	g.Userinfo(teacher.AccessToken).Fails("invalid_token", refusal.SessionEnded)
	principal := g.Redeem(dara.App, g.Code(dara.App, b.Get(g.Link(dara.App)))).OK()
	must.Equal(t, "rights", g.Userinfo(principal.AccessToken).Rights, append(slices.Clone(educator), roles.ReadRestricted))
	must.Equal(t, "act", g.Userinfo(principal.AccessToken).Actor, claims.Actor)

	stale := portal.Click("Switch user")
	portal.Click("Sign out")
	g.Userinfo(principal.AccessToken).Fails("invalid_token", refusal.SessionEnded)
	stale.Click("Teacher").Refuses(refusal.LoginExpired)
	b.Get(g.Link(dara.App)).Shows("Developer sign-in")
}

func TestTheConsoleAndAnImpersonationStandSideBySide(t *testing.T) {
	g := testgate.StartSandbox(t)
	dara, eli := g.NewDeveloper("dara"), g.NewDeveloper("eli")
	token := dara.TestAs("Teacher").AccessToken
	console := dara.Open("").Shows("Apps see you as Tessa")
	console.Click("Role groups").Click("Review changes", "role_groups.1.rights", "GRADE").Click("Save role groups").Shows("Saved")
	must.Equal(t, "custom right", slices.Contains(g.Userinfo(token).Rights, "GRADE"), true)

	console.Click("Switch user").Click("Administer").Click("Continue").IsAt(g.Site.URL("/admin"))
	g.Userinfo(token).Fails("invalid_token", refusal.SessionEnded)

	token = dara.TestAs("Teacher").AccessToken
	eli.Browser = dara.Browser
	eli.Choose().Click("Administer").Click("Continue").Shows("Hello, eli")
	g.Userinfo(token).Fails("invalid_token", refusal.SessionEnded)

	dara.Choose().Click("Teacher").Click("Continue").Shows("Hello, Tessa")
	dara.Open("").Shows("You are dara@example.org, in")
}

func TestSwitchingGainsNoTime(t *testing.T) {
	g := testgate.StartSandbox(t)
	dara := g.NewDeveloper("dara")
	for range server.DefaultSessionMax/time.Hour - 1 {
		g.Clock.Advance(time.Hour)
		dara.Open("").Shows("Hello")
	}
	dara.TestAs("Teacher")
	dara.Get(g.Link(dara.App, "max_age", "600")).Shows("Developer sign-in")
	g.Clock.Advance(time.Hour)
	dara.Get(g.Link(dara.App)).Shows("Developer sign-in")
}

func TestMakingSomeoneUp(t *testing.T) {
	g := testgate.StartSandbox(t)
	dara := g.NewDeveloper("dara")
	choice := dara.Get(g.Link(dara.App))
	choice = choice.Click("Test as this", "user_id", " ", "name", "Kept").Shows("This is required")
	must.Equal(t, "name", choice.Find("#name").AttrOr("value", ""), "Kept")
	choice.Click("Test as this", "user_id", "x", "roles", strings.Repeat("r\n", 51)).Shows("at most 50 roles")

	cook := choice.Click("Show the rights", "user_id", "cook", "roles", "Cook").Shows("will be refused")
	choice = cook.Click("Test as this").Click("Continue").Refuses(refusal.NoRoleGroup).Click("Test as someone else")
	choice = choice.Click("Show the rights", "user_id", "<b>ü&", "name", "Zoë </saml>", "roles", "Cook\r\n teacher \r\n")
	must.Equal(t, "preview", choice.Words("#preview li"), "AGGREGATE_READ READ_GENERAL READ_PUBLIC")
	token := g.Redeem(dara.App, g.Code(dara.App, choice.Click("Test as this").Click("Continue"))).AccessToken
	claims := g.Userinfo(token).OK()
	must.Equal(t, "claims", []string{claims.UserID, claims.Name, claims.Roles[0]}, []string{"<b>ü&", "Zoë </saml>", "teacher"})

	dara.Get(g.Link(dara.App, "prompt", "select_account")).Click("Test as this", "user_id", claims.UserID, "roles", "Principal").Click("Continue")
	g.Userinfo(token).Fails("invalid_token", refusal.SessionEnded)
}

func TestAnImpersonationLandsInTheDevelopersOwnSandbox(t *testing.T) {
	g := testgate.StartSandbox(t)
	dara, eli := g.NewDeveloper("dara"), g.NewDeveloper("eli")
	for _, elsewhere := range []string{eli.Sandbox, "west", "maple", realms.AdminID} {
		fields := []string{"user_id", "tnguyen", "roles", "Teacher"}
		for _, name := range []string{"tenant", "realm", "sandbox", "organization", "urn:hallpass:sandbox"} {
			fields = append(fields, name, elsewhere)
		}
		post(g, dara.Browser, dara.Get(g.Site.URL("/login/switch?realm="+eli.Sandbox)), fields...).Click("Continue").Shows("dara’s sandbox")
		claims := g.Userinfo(g.Redeem(dara.App, g.Code(dara.App, dara.Get(g.Link(dara.App, "realm", elsewhere)))).AccessToken).OK()
		must.Equal(t, "place", []string{claims.Tenant, claims.Realm, claims.Organization}, []string{dara.Sandbox, dara.Sandbox, "district"})
	}

	t.Log("nor does the answer count for a district's login")
	b := g.Browser()
	relay := b.Get(g.Link(testgate.Gradebook, "realm", "maple")).URL.Query().Get("RelayState")
	b.Get(g.Site.URL("/login?realm=admin")).Click("Sign in", "username", dara.Username, "password", testgate.Password, "relay", relay, "request", "id-"+relay).
		Click("Teacher").Click("Continue").Refuses(refusal.UnknownKey)
}

func TestADistrictsProviderCannotClaimAnImpersonation(t *testing.T) {
	g := testgate.StartSandbox(t)
	dara := g.NewDeveloper("dara")
	account, err := g.Accounts.Get(t.Context(), dara.Username)
	must.OK(t, err)
	person := testgate.Person("tnguyen", "Teacher")
	person.NameID = account.ID
	for name, value := range map[string]string{"impersonator": dara.Username, "sandbox": dara.Sandbox, "epoch": "0"} {
		person.Attributes = append(person.Attributes, realms.Attribute{Name: "urn:hallpass:" + name, Values: []string{value}})
	}
	claims := g.Userinfo(g.Tokens(g.Browser(), testgate.Gradebook, person).AccessToken).OK()
	if claims.Tenant != "west" || claims.Actor != nil {
		t.Errorf("got %s", claims.Body)
	}
}

func TestAnImpersonationHasNoAdministrativeRight(t *testing.T) {
	g := testgate.StartSandbox(t)
	g.AddOperator()
	dara := g.NewDeveloper("dara")
	held := []string{"Teacher", "ADMIN_ACCESS"}
	for _, role := range roles.Admins() {
		held = append(held, string(role))
	}
	for _, id := range []string{"root", dara.Username} {
		b := g.Browser()
		page := password(b.Get(g.Link(dara.App)), dara.Username).Click("Test as this", "user_id", id, "roles", strings.Join(held, "\n")).Click("Continue")
		token := g.Redeem(dara.App, g.Code(dara.App, page)).AccessToken
		must.Equal(t, "rights", g.Userinfo(token).Rights, educator)
		b.Get(g.Site.URL("/admin/accounts")).IsAt(g.Site.URL("/idp/sso"))
		b.Post(g.Site.URL(""), g.Site.URL("/admin/sandbox/reset"), nil).IsAt(g.Site.URL("/idp/sso"))
		bearer := *dara.Admin
		bearer.Token = token
		bearer.Do("GET /me").Fails(refusal.BadAPIToken)
	}
	dara.Open("").Click("Role groups").Click("Review changes", "role_groups.1.rights", "crud_sandbox_admin").Shows("administrative right")
}

func TestASandboxsAppsExistOnlyThere(t *testing.T) {
	g := testgate.StartSandbox(t)
	dara, eli := g.NewDeveloper("dara"), g.NewDeveloper("eli")
	dara.Get(g.Link(eli.App)).Click("Teacher").Click("Continue").Refuses(refusal.OtherSandbox)
	dara.Get(g.Link(eli.App, "realm", eli.Sandbox)).Refuses(refusal.OtherSandbox)
	dara.Get(g.Link(testgate.Gradebook)).Refuses(refusal.AppNotApproved)
	must.Equal(t, "tiles", dara.Get(g.Site.URL("/")).Words(".tile strong"), "App of dara")

	t.Log("the way onward keeps the app's request")
	b := g.Browser()
	refused := password(b.Get(g.Link(eli.App)), dara.Username).Click("Teacher").Click("Continue")
	g.Code(eli.App, password(refused.Click("Sign in another way"), eli.Username).Click("Teacher").Click("Continue"))

	token := eli.TestAs("Teacher")
	must.Equal(t, "another's token is active", g.As(dara.App, "/oauth/introspect", "token", token.AccessToken).Active, false)

	t.Log("a real teacher is asked for a developer's password, and no district is offered the app")
	b = g.Browser()
	g.Tokens(b, testgate.Gradebook, testgate.Teacher)
	b.Get(g.Link(dara.App, "realm", "maple")).Shows("Developer sign-in")
	district := g.NewAdmin("district", "west/maple", roles.DistrictAdmin)
	district.Do("PUT /organizations/west/maple/approvals/" + dara.App.ID).Fails(refusal.NotFound)
	dara.Do("PUT /apps/" + dara.App.ID + "/organizations/west/maple").Fails(refusal.Conflict)
	dara.Do("GET /apps/" + dara.App.ID + "/organizations").Fails(refusal.Conflict)
	dara.Do("PATCH /apps/" + dara.App.ID + ` {"everywhere":true}`).Fails(refusal.Invalid)
	must.Equal(t, "picker", g.Browser().Get(g.Site.URL("/login?q=dara")).Words(".choice"), "")
}

func TestWhatEndsTheDeveloperEndsTheImpersonation(t *testing.T) {
	g := testgate.StartSandbox(t)
	root := g.NewAdmin("root", "", roles.Operator)
	for name, c := range map[string]struct {
		call  string
		cause error
	}{
		"disabled":  {`PATCH /accounts/{name} {"disabled":true}`, refusal.AccountClosed},
		"deleted":   {`DELETE /accounts/{name}`, refusal.AccountClosed},
		"signedout": {`DELETE /accounts/{name}/sessions`, refusal.CredentialsChanged},
		"demoted":   {`PATCH /accounts/{name} {"roles":["Sandbox Administrator"]}`, refusal.CredentialsChanged},
		"moved":     {`PATCH /accounts/{name} {"tenant":"west","organization":"maple"}`, refusal.CredentialsChanged},
		"suspended": {`PATCH /tenants/{sandbox} {"disabled":true}`, refusal.Disabled},
	} {
		d := g.NewDeveloper(name)
		tokens := d.TestAs("Teacher", "scope", "openid offline_access")
		open := d.Get(g.Link(d.App, "prompt", "select_account"))
		root.Do(strings.NewReplacer("{name}", d.Username, "{sandbox}", d.Sandbox).Replace(c.call)).OK()

		g.Userinfo(tokens.AccessToken).Fails("invalid_token", c.cause)
		g.Refresh(d.App, tokens.RefreshToken).Fails("invalid_grant", c.cause)
		d.Get(g.Link(d.App)).Refuses(c.cause)
		open.Click("Principal").Refuses(c.cause)
	}
}

func TestAChangeMadeInTheDirectoryItselfEndsItToo(t *testing.T) {
	g := testgate.StartSandbox(t)
	dara, eli := g.NewDeveloper("dara"), g.NewDeveloper("eli")
	token := dara.TestAs("Teacher").AccessToken
	account, err := g.Accounts.Get(t.Context(), dara.Username)
	must.OK(t, err)
	account.Organization.Tenant = eli.Sandbox
	must.OK(t, g.Accounts.Save(t.Context(), account))
	g.Userinfo(token).Fails("invalid_token", refusal.NotDeveloper)
}

func TestTheAuditNamesBothPeople(t *testing.T) {
	g := testgate.StartSandbox(t)
	root, dara := g.NewAdmin("root", "", roles.Operator), g.NewDeveloper("dara")
	dara.TestAs("Teacher")
	dara.Get(g.Link(testgate.Gradebook)).Refuses(refusal.AppNotApproved).Click("See your apps").Click("Sign out")

	var got []string
	for _, e := range testgate.Decode[db.Page[audit.Event]](root.Do("GET /audit?realm=" + dara.Sandbox + "&q=tessa")).Items {
		got = append(got, e.Action+" "+e.Actor+" "+e.Impersonator)
	}
	const both = " tessa.lindqvist dara@example.org"
	must.Equal(t, "events", got, []string{"signed out" + both, "app_not_approved" + both, "signed in" + both})
	root.Open("/audit").Shows("dara@example.org as tessa.lindqvist")
}

func TestOnlyADeveloperWhosePasswordAndCodeAreInHasTheChoice(t *testing.T) {
	g := testgate.StartSandbox(t)
	root, dara := g.NewAdmin("root", "", roles.Operator), g.NewDeveloper("dara")
	root.Get(g.Link(dara.App)).Shows("Developer sign-in")
	root.Choose().Click("Continue").Shows("Hello")

	root.Do(`PATCH /settings {"require_totp":true}`).OK()
	post(g, dara.Browser, dara.Choose().Shows("Scan this"), "sample", "tessa.lindqvist").Refuses(refusal.BadRequest)
	dara.Get(g.Link(dara.App)).Shows("Developer sign-in")
}
