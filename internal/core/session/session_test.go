package session_test

import (
	"net/http"
	"net/url"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/crewjam/saml"

	"github.com/hallpass-sso/hallpass/internal/platform/refusal"
	"github.com/hallpass-sso/hallpass/internal/server"
	"github.com/hallpass-sso/hallpass/internal/testing/must"
	"github.com/hallpass-sso/hallpass/internal/testing/testgate"
	"github.com/hallpass-sso/hallpass/internal/testing/testweb"
)

var gradebook, teacher = testgate.Gradebook, testgate.Teacher

func TestAnUnusedSessionEnds(t *testing.T) {
	g := testgate.Start(t)
	b := g.Browser()
	tokens := g.Tokens(b, gradebook, teacher)
	almost := server.DefaultSessionIdle - time.Minute

	g.Clock.Advance(almost)
	b.Get(g.Site.URL("/")).Shows("Hello")
	g.Clock.Advance(almost)
	tokens = g.Refresh(gradebook, tokens.RefreshToken).OK()
	g.Clock.Advance(almost)
	tokens = g.Refresh(gradebook, tokens.RefreshToken).OK()

	g.Clock.Advance(server.DefaultSessionIdle)
	g.Refresh(gradebook, tokens.RefreshToken).Fails("invalid_grant", refusal.SessionEnded)
	b.Get(g.Site.URL("/")).Shows("Find your district")
}

func TestABusySessionEndsAtTheAbsoluteLimit(t *testing.T) {
	g := testgate.Start(t)
	b := g.Browser()
	tokens := g.Tokens(b, gradebook, teacher)
	const step = 30 * time.Minute
	for range server.DefaultSessionMax/step - 1 {
		g.Clock.Advance(step)
		tokens = g.Refresh(gradebook, tokens.RefreshToken).OK()
	}
	must.Equal(t, "the last token's seconds", tokens.ExpiresIn, int(step.Seconds()))
	g.Clock.Advance(step)
	g.Userinfo(tokens.AccessToken).Fails("invalid_token", refusal.UnknownToken)
	b.Get(g.Site.URL("/")).Shows("Find your district")
}

func TestTheProviderCanShortenASession(t *testing.T) {
	g := testgate.Start(t)
	b := g.Browser()
	g.Maple.Respond(g.Maple.Request(b.Get(g.Site.URL("/?realm=maple"))), teacher, func(d *saml.IdpAuthnRequest) {
		d.Assertion.AuthnStatements[0].SessionNotOnOrAfter = new(g.Clock.Now().Add(10 * time.Minute))
	}).Post(b).Shows("Hello")
	g.Clock.Advance(11 * time.Minute)
	b.Get(g.Site.URL("/")).Shows("Find your district")
}

func TestEachLoginHasANewCookie(t *testing.T) {
	g := testgate.Start(t)
	site, err := url.Parse(g.Site.URL("/"))
	must.OK(t, err)
	name := g.Site.CookieName("session")
	b := g.Browser()
	cookie := func() string {
		for _, c := range b.Jar.Cookies(site) {
			if c.Name == name {
				return c.Value
			}
		}
		return ""
	}
	portalWith := func(header string) *testweb.Page {
		other := g.Browser()
		other.Header.Set("Cookie", header)
		return other.Get(site.String())
	}

	b.Jar.SetCookies(site, []*http.Cookie{{Name: name, Value: "planted.value"}})
	g.Tokens(b, gradebook, teacher)
	first := cookie()
	portalWith(name + "=" + first).Shows("Hello")
	g.Tokens(b, gradebook, teacher, "prompt", "login")
	second := cookie()
	portalWith(name + "=" + second).Shows("Hello")

	// Apps know the part before the dot, as sid.
	for _, stale := range []string{"planted.value", first, second[:26], second[:27], second + "; " + name + "=twin"} {
		portalWith(name + "=" + stale).Shows("Find your district")
	}
	b.Get(site.String()).Click("Sign out")
	must.Equal(t, "cookie after the logout", cookie(), "")
	portalWith(name + "=" + second).Shows("Find your district")
}

// reopened is b after closing, which drops the session's cookie and keeps the lasting ones.
func reopened(t *testing.T, g *testgate.Gateway, b *testweb.Browser) *testweb.Browser {
	t.Helper()
	site, err := url.Parse(g.Site.URL("/"))
	must.OK(t, err)
	again := g.Browser()
	again.Jar.SetCookies(site, slices.DeleteFunc(b.Jar.Cookies(site), func(c *http.Cookie) bool { return c.Name == g.Site.CookieName("session") }))
	return again
}

func TestLoginsThatFinishTogetherShareOneSession(t *testing.T) {
	g := testgate.Start(t)
	b := g.Browser()
	var responses []*testgate.Response
	for range 4 {
		responses = append(responses, g.Maple.Respond(g.Maple.Request(b.Get(g.Link(gradebook, "realm", "maple"))), teacher))
	}
	// No tab sees another's cookie in time.
	tabs, tokens := make([]*testweb.Browser, len(responses)), make([]testgate.Answer, len(responses))
	var wg sync.WaitGroup
	for i, response := range responses {
		tabs[i] = reopened(t, g, b)
		wg.Go(func() { tokens[i] = g.Redeem(gradebook, g.Code(gradebook, response.Post(tabs[i]))) })
	}
	wg.Wait()
	for i, tab := range tabs {
		tab.Get(g.Site.URL("/")).Shows("Hello")
		g.Userinfo(tokens[i].AccessToken).OK()
	}
	tabs[0].Get(g.Site.URL("/")).Click("Sign out")
	for _, answer := range tokens {
		g.Userinfo(answer.AccessToken).Fails("invalid_token", refusal.SessionEnded)
	}
}

func TestASessionCanBeEndedAfterItsCookieIsGone(t *testing.T) {
	g := testgate.Start(t)
	for _, end := range []func(*testweb.Browser, testgate.Answer){
		func(b *testweb.Browser, _ testgate.Answer) {
			g.Tokens(b, gradebook, testgate.Person("next", "Student"))
		},
		func(b *testweb.Browser, _ testgate.Answer) { b.Get(g.Site.URL("/oauth/logout")) },
		func(_ *testweb.Browser, a testgate.Answer) {
			g.Browser().Get(g.Site.URL("/oauth/logout?id_token_hint=" + a.IDToken))
		},
	} {
		b := g.Browser()
		tokens := g.Tokens(b, gradebook, teacher)
		b = reopened(t, g, b)
		b.Get(g.Site.URL("/")).Shows("Find your district")
		end(b, tokens)
		g.Userinfo(tokens.AccessToken).Fails("invalid_token", refusal.SessionEnded)
	}
}
