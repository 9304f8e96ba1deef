package oauth_test

import (
	"net/url"
	"testing"
	"time"

	"github.com/hallpass-sso/hallpass/internal/platform/refusal"
	"github.com/hallpass-sso/hallpass/internal/testing/testgate"
	"github.com/hallpass-sso/hallpass/internal/testing/testweb"
)

const bye = "https://gradebook.example/bye"

func logoutLink(g *testgate.Gateway, pairs ...string) string {
	return g.Site.URL("/oauth/logout?" + testgate.Values(url.Values{}, pairs...).Encode())
}

func TestLogoutEndsEveryAppsTokens(t *testing.T) {
	g := testgate.Start(t)
	b := g.Browser()
	first, elsewhere := g.Tokens(b, gradebook, teacher), g.Tokens(g.Browser(), gradebook, teacher)
	g.Clock.Advance(90 * time.Minute) // the hint has expired, and still counts
	second := g.Redeem(library, g.Code(library, b.Get(g.Link(library)))).OK()

	b.Get(logoutLink(g, "id_token_hint", first.IDToken, "post_logout_redirect_uri", bye, "state", "s")).IsAt(bye + "?state=s")
	g.Userinfo(second.AccessToken).Fails("invalid_token", refusal.SessionEnded)
	g.Refresh(gradebook, first.RefreshToken).Fails("invalid_grant", refusal.SessionEnded)
	b.Get(g.Link(library)).Shows("Find your district")
	g.Refresh(gradebook, elsewhere.RefreshToken).OK()
}

func TestLogoutAsksWithoutProofFromThisSession(t *testing.T) {
	g := testgate.Start(t)
	b := g.Browser()
	tokens, others := g.Tokens(b, gradebook, teacher), g.Tokens(g.Browser(), gradebook, teacher)
	var page *testweb.Page
	for _, hint := range []string{"", tokens.IDToken[:len(tokens.IDToken)-4] + "AAAA", others.IDToken} {
		page = b.Get(logoutLink(g, "id_token_hint", hint, "client_id", gradebook.ID, "post_logout_redirect_uri", bye)).Shows("Sign out?")
	}
	b.Post("https://evil.example", g.Site.URL("/logout"), nil).Refuses(refusal.CrossSite)
	g.Userinfo(tokens.AccessToken).OK()

	page.Click("Sign out").IsAt(bye)
	g.Userinfo(tokens.AccessToken).Fails("invalid_token", refusal.SessionEnded)
}

func TestLogoutIgnoresAForeignAddress(t *testing.T) {
	g := testgate.Start(t)
	b := g.Browser()
	tokens := g.Tokens(b, gradebook, teacher)
	b.Post("https://gradebook.example", g.Site.URL("/oauth/logout"), url.Values{
		"id_token_hint": {tokens.IDToken}, "post_logout_redirect_uri": {"https://evil.example/"},
	}).IsAt(g.Site.URL("/logout")).Shows("You are signed out")
	g.Userinfo(tokens.AccessToken).Fails("invalid_token", refusal.SessionEnded)
}
