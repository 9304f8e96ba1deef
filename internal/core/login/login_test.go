package login_test

import (
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/hallpass-sso/hallpass/internal/platform/refusal"
	"github.com/hallpass-sso/hallpass/internal/testing/must"
	"github.com/hallpass-sso/hallpass/internal/testing/testgate"
	"github.com/hallpass-sso/hallpass/internal/testing/testweb"
	"github.com/hallpass-sso/hallpass/realms"
)

var (
	gradebook, library = testgate.Gradebook, testgate.Library
	teacher            = testgate.Teacher
)

func TestOneLoginServesTwoApps(t *testing.T) {
	g := testgate.Start(t)
	b := g.Browser()
	picker := b.Get(g.Link(gradebook)).IsAt(g.Site.URL("/login?")).Shows("continue to Gradebook")
	first := g.Redeem(gradebook, g.Code(gradebook, g.Maple.SignIn(b, picker.Click("Maple Falls"), teacher))).OK()
	second := g.Redeem(library, g.Code(library, b.Get(g.Link(library)))).OK()
	must.Equal(t, "claims in the second app", g.Userinfo(second.AccessToken).OK().Claims, g.Userinfo(first.AccessToken).Claims)
	b.Get(g.Site.URL("/login")).Shows("Hello, Thea nguyen", "Gradebook")
}

func TestNamingAnotherRealmLeavesTheSession(t *testing.T) {
	g := testgate.Start(t)
	b := g.Browser()
	atMaple := g.Userinfo(g.Tokens(b, library, teacher).AccessToken).OK()
	g.Code(library, b.Get(g.Link(library, "realm", "maple")))

	landed := g.Harbor.SignIn(b, b.Get(g.Link(library, "realm", "harbor")), teacher)
	atHarbor := g.Userinfo(g.Redeem(library, g.Code(library, landed)).AccessToken).OK()
	again := g.Userinfo(g.Tokens(g.Browser(), gradebook, teacher).AccessToken).OK()
	if atHarbor.UserID != atMaple.UserID || atHarbor.Subject == atMaple.Subject || again.Subject != atMaple.Subject ||
		strings.Contains(atMaple.Subject, atMaple.UserID) {
		t.Errorf("sub must be opaque, stable, and differ between realms:\n%s%s%s", atMaple.Body, again.Body, atHarbor.Body)
	}
}

func TestAnUnknownRealmLeadsToThePicker(t *testing.T) {
	g := testgate.Start(t)
	b := g.Browser()
	picker := b.Get(g.Link(gradebook, "realm", "atlantis")).Refuses(refusal.UnknownRealm).Click("Find your district")
	g.Code(gradebook, g.Maple.SignIn(b, picker.Click("Maple Falls"), teacher))
}

func TestTwoTabsFinishInTheOtherOrder(t *testing.T) {
	g := testgate.Start(t)
	b := g.Browser()
	firstTab, secondTab := b.Get(g.Link(gradebook, "realm", "maple")), b.Get(g.Link(library, "realm", "maple"))
	libraryTokens := g.Redeem(library, g.Code(library, g.Maple.SignIn(b, secondTab, teacher))).OK()
	landed := g.Maple.SignIn(b, firstTab, teacher)
	must.Equal(t, "state", landed.URL.Query().Get("state"), "state of gradebook")
	g.Redeem(gradebook, g.Code(gradebook, landed)).OK()
	g.Userinfo(libraryTokens.AccessToken).OK()
}

func TestAResponseIsNoGoodInAnotherBrowser(t *testing.T) {
	g := testgate.Start(t)
	starter, other := g.Browser(), g.Browser()
	other.Get(g.Link(gradebook, "realm", "maple")) // it has a login of its own under way
	req := g.Maple.Request(starter.Get(g.Link(gradebook, "realm", "maple")))

	other.StopAt = "/login/finish"
	finish := g.Maple.Respond(req, teacher).Post(other).Location()
	// Whoever began the login cannot collect what someone else brought.
	starter.Get(g.Site.URL("/login/finish?login=" + req.RelayState)).Refuses(refusal.WrongBrowser)
	other.Get(finish).Refuses(refusal.WrongBrowser)
	starter.Get(finish).Refuses(refusal.LoginUsed)
	for _, b := range []*testweb.Browser{starter, other} {
		b.Get(g.Site.URL("/")).Shows("Find your district")
	}
}

func TestStalePagesRestartTheLogin(t *testing.T) {
	g := testgate.Start(t)
	b := g.Browser()
	picker := b.Get(g.Link(gradebook))
	g.Clock.Advance(72 * time.Hour)
	provider := picker.Click("Maple Falls")

	g.Clock.Advance(16 * time.Hour)
	restarted := g.Maple.SignIn(b, provider, teacher).Refuses(refusal.LoginExpired).Click("Start again")
	response := g.Maple.Respond(g.Maple.Request(restarted), teacher)
	g.Code(gradebook, response.Post(b))

	// Back, and then Back to the provider's page.
	response.Post(b).Refuses(refusal.LoginUsed).Click("Continue to Gradebook").IsAt("https://gradebook.example/")
	g.Maple.SignIn(b, restarted, teacher).Refuses(refusal.LoginUsed)
	b.Get(g.Site.URL("/saml/acs")).Refuses(refusal.LoginUsed).Click("Start again").Shows("Hello")

	g.Clock.Advance(72 * time.Hour)
	g.Maple.SignIn(b, provider, teacher).Refuses(refusal.LoginExpired).Click("Start again").Shows("Find your district")
}

func TestASecondPupilEndsTheFirstOnesSession(t *testing.T) {
	g := testgate.Start(t)
	for _, second := range []realms.Asserted{testgate.Person("ben", "Student"), testgate.Person("visitor")} {
		b := g.Browser()
		first := g.Tokens(b, gradebook, testgate.Person("ann", "Student"))
		g.Visit(b, library, second, "prompt", "login")
		g.Userinfo(first.AccessToken).Fails("invalid_token", refusal.SessionEnded)
		g.Refresh(gradebook, first.RefreshToken).Fails("invalid_grant", refusal.SessionEnded)
	}
}

func TestAPersonWithNoGroupSeesTheirRolesAndWhomToAsk(t *testing.T) {
	g := testgate.Start(t)
	b := g.Browser()
	page := g.Visit(b, gradebook, testgate.Person("bea", "Bus Driver", "<script>alert(1)</script>")).
		Refuses(refusal.NoRoleGroup).Shows("Bus Driver", "<script>alert(1)</script>", "ask the front office")
	logged := "reference=" + page.Words("#reference") + " cause=no_role_group realm=maple app=gradebook user=bea"
	if !strings.Contains(g.Log.String(), logged) {
		t.Errorf("the log lacks %q", logged)
	}
	// The provider would otherwise send the same person straight back.
	must.Equal(t, "ForceAuthn", g.Maple.Request(page.Click("Try again")).Force, true)
	b.Get(g.Site.URL("/")).Shows("Find your district")
}

func TestTheLoginAfterALogoutAsksAgain(t *testing.T) {
	g := testgate.Start(t)
	b := g.Browser()
	g.Tokens(b, gradebook, teacher)
	b.Get(g.Site.URL("/logout")).Shows("You are signed in as").Click("Sign out").Shows("You are signed out")
	provider := b.Get(g.Link(gradebook, "realm", "maple"))
	must.Equal(t, "ForceAuthn after the logout", g.Maple.Request(provider).Force, true)

	g.Maple.SignIn(b, provider, teacher)
	g.Clock.Advance(24 * time.Hour)
	must.Equal(t, "ForceAuthn the next day", g.Maple.Request(b.Get(g.Link(gradebook, "realm", "maple"))).Force, false)
}

func TestNextCannotLeaveTheSite(t *testing.T) {
	g := testgate.Start(t)
	for _, next := range []string{"https://evil.example/", "//evil.example", "@evil.example", ".evil.example", `/\evil.example`, "/../other", "/%2e%2e/x", "/\r\nX: y"} {
		g.Browser().Get(g.Site.URL("/login?next=" + url.QueryEscape(next))).Refuses(refusal.BadRequest)
	}
	g.Browser().Get(g.Link(gradebook, "state", strings.Repeat("s", 9000))).Refuses(refusal.TooLarge)
}

func TestAbandonedLoginsDoNotPileUpCookies(t *testing.T) {
	g := testgate.Start(t)
	b := g.Browser()
	var last *testweb.Page
	for range 40 {
		last = b.Get(g.Link(gradebook, "realm", "maple"))
	}
	site, err := url.Parse(g.Site.URL("/"))
	must.OK(t, err)
	must.Equal(t, "cookies", len(b.Jar.Cookies(site)), 16+1) // and the browser's mark
	g.Code(gradebook, g.Maple.SignIn(b, last, teacher))
}
