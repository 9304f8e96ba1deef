package oauth_test

import (
	"net/url"
	"testing"
	"time"

	"golang.org/x/oauth2"

	"github.com/hallpass-sso/hallpass/internal/platform/refusal"
	"github.com/hallpass-sso/hallpass/internal/testing/must"
	"github.com/hallpass-sso/hallpass/internal/testing/testgate"
	"github.com/hallpass-sso/hallpass/internal/testing/testweb"
)

var (
	gradebook, library, tablet = testgate.Gradebook, testgate.Library, testgate.Tablet
	teacher                    = testgate.Teacher

	verifier = oauth2.GenerateVerifier()
	pkce     = []string{"code_challenge", oauth2.S256ChallengeFromVerifier(verifier), "code_challenge_method", "S256"}
)

// signedIn returns a gateway, and a browser with the teacher's session.
func signedIn(t *testing.T) (*testgate.Gateway, *testweb.Browser) {
	t.Helper()
	g := testgate.Start(t)
	b := g.Browser()
	g.Visit(b, gradebook, teacher)
	return g, b
}

func TestAForeignRedirectURIIsNeverFollowed(t *testing.T) {
	g, b := signedIn(t)
	for app, uris := range map[testgate.App][]string{
		gradebook: {
			"https://evil.example/callback", "https://gradebook.example.evil.example/callback", "https://gradebook.example@evil.example/callback",
			"https://gradebook.example/callback/", "https://gradebook.example/callback/../x", "https://gradebook.example/callback?next=x",
			"https://gradebook.example/callback#x", "https://gradebook.example:8443/callback", "http://gradebook.example/callback",
			"https://GRADEBOOK.example/callback", library.RedirectURI,
		},
		library: {"", "http://127.0.0.1:7001/callback"}, // it has two, and is not installed
		tablet: {
			"http://127.0.0.2:5000/callback", "https://127.0.0.1:5000/callback", "http://127.0.0.1:5000/other",
			"http://127.0.0.1:5000/callback?x", "http://127.0.0.1:5000/callback#x", "http://localhost.evil.example:3000/callback",
			"http://localhost:3000@evil.example/callback", "http://localhost@localhost/callback",
		},
	} {
		for _, uri := range uris {
			b.Get(g.Link(app, append(pkce, "redirect_uri", uri)...)).IsAt(g.Site.URL("/")).Refuses(refusal.RedirectMismatch)
		}
	}
	for _, id := range []string{"", "nobody", "\x00\xff"} {
		b.Get(g.Link(gradebook, "client_id", id)).Refuses(refusal.UnknownApp)
	}
}

func TestAnInstalledAppMayListenOnAnyLoopbackPort(t *testing.T) {
	g, b := signedIn(t)
	for _, uri := range []string{"http://127.0.0.1:49152/callback", "http://[::1]:8/callback", "http://localhost:61023/callback", "example.tablet:/callback"} {
		app := testgate.App{ID: tablet.ID, RedirectURI: uri}
		g.Redeem(app, g.Code(app, b.Get(g.Link(app, pkce...))), "code_verifier", verifier).OK()
	}
}

func TestStateIsOptionalAndEchoed(t *testing.T) {
	g, b := signedIn(t)
	for state, want := range map[string][]string{"": nil, "abc": {"abc"}, "a b&c=ü": {"a b&c=ü"}} {
		landed := b.Get(g.Link(gradebook, "state", state))
		g.Redeem(gradebook, g.Code(gradebook, landed)).OK()
		must.Equal(t, "state", landed.URL.Query()["state"], want)
		must.Equal(t, "iss", landed.URL.Query().Get("iss"), g.Site.URL(""))
	}
}

func TestABadRequestGoesBackToTheAppBeforeAnyLogin(t *testing.T) {
	g := testgate.Start(t)
	for _, c := range []struct{ link, want string }{
		{g.Link(tablet), "invalid_request"},
		{g.Link(tablet, "code_challenge", verifier, "code_challenge_method", "plain"), "invalid_request"},
		{g.Link(gradebook, "code_challenge", verifier), "invalid_request"},
		{g.Link(gradebook, "response_type", "token"), "unsupported_response_type"},
		{g.Link(gradebook, "response_type", ""), "unsupported_response_type"},
		{g.Link(gradebook, "response_mode", "fragment"), "unsupported_response_mode"},
		{g.Link(gradebook, "request_uri", "https://gradebook.example/request"), "request_uri_not_supported"},
		{g.Link(gradebook, "prompt", "none"), "login_required"},
		{g.Link(gradebook, "prompt", "none login"), "invalid_request"},
		{g.Link(gradebook, "max_age", "soon"), "invalid_request"},
		{g.Link(gradebook) + "&scope=twice", "invalid_request"},
	} {
		got := g.Browser().Get(c.link).URL.Query()
		if got.Get("error") != c.want || got.Has("code") || !got.Has("state") || !got.Has("reference") {
			t.Errorf("%s\ngave %v, want %s", c.link, got, c.want)
		}
	}
}

func TestAnAppCanAskForAFreshLogin(t *testing.T) {
	g, b := signedIn(t)
	g.Clock.Advance(time.Minute)
	g.Code(gradebook, b.Get(g.Link(gradebook, "max_age", "61", "prompt", "none")))
	for _, params := range [][]string{{"max_age", "59"}, {"max_age", "0"}, {"prompt", "login"}} {
		provider := b.Get(g.Link(gradebook, params...))
		must.Equal(t, "ForceAuthn", g.Maple.Request(provider).Force, true)
		g.Code(gradebook, g.Maple.SignIn(b, provider, teacher))
	}
	b.Get(g.Link(gradebook, "prompt", "select_account")).Shows("Find your district")
}

func TestAPostFromTheAppsSiteFindsTheSession(t *testing.T) {
	g, b := signedIn(t)
	link, err := url.Parse(g.Link(gradebook))
	must.OK(t, err)
	g.Code(gradebook, b.Post("https://gradebook.example", g.Site.URL("/oauth/authorize"), link.Query()))
}

func TestARefusedPersonCanGoBackToTheApp(t *testing.T) {
	g := testgate.Start(t)
	b := g.Browser()
	page := g.Harbor.SignIn(b, b.Get(g.Link(gradebook, "realm", "harbor")), teacher).Refuses(refusal.AppNotApproved).Shows("Harbor Point")
	for _, landed := range []*testweb.Page{page.Click("Back to Gradebook"), b.Get(g.Link(gradebook, "prompt", "none"))} {
		must.Equal(t, "error", landed.IsAt(gradebook.RedirectURI).URL.Query().Get("error"), "access_denied")
	}
}
