package oauth_test

import (
	"encoding/base64"
	"net/http"
	"net/url"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/coreos/go-oidc/v3/oidc"

	"github.com/hallpass-sso/hallpass/internal/platform/refusal"
	"github.com/hallpass-sso/hallpass/internal/testing/must"
	"github.com/hallpass-sso/hallpass/internal/testing/testgate"
	"github.com/hallpass-sso/hallpass/oauth"
	"github.com/hallpass-sso/hallpass/roles"
)

func TestClaimsAreTheSameEverywhereAndFollowTheScopes(t *testing.T) {
	g, b := signedIn(t)
	ctx := oidc.ClientContext(t.Context(), &http.Client{Transport: g})
	provider, err := oidc.NewProvider(ctx, g.Site.URL(""))
	must.OK(t, err)

	for scope, extend := range map[string]func(*oauth.Claims){
		"openid unheard-of": func(*oauth.Claims) {},
		"openid profile":    func(c *oauth.Claims) { c.Name, c.GivenName, c.FamilyName = "Thea nguyen", "Thea", "nguyen" },
		"email openid":      func(c *oauth.Claims) { c.Email = "nguyen@school.example" },
	} {
		tokens := g.Redeem(gradebook, g.Code(gradebook, b.Get(g.Link(gradebook, "scope", scope, "nonce", "n1")))).OK()
		id, err := provider.Verifier(&oidc.Config{ClientID: gradebook.ID}).Verify(ctx, tokens.IDToken)
		must.OK(t, err)
		must.OK(t, id.VerifyAccessToken(tokens.AccessToken))
		must.Equal(t, "nonce", id.Nonce, "n1")

		want := oauth.Claims{
			Subject: id.Subject, Tenant: "west", Realm: "maple", Organization: "maple", UserID: "nguyen",
			Roles: []string{"Teacher"}, Rights: []roles.Right{roles.AggregateRead, roles.ReadGeneral, roles.ReadPublic},
		}
		extend(&want)
		var inToken oauth.Claims
		must.OK(t, id.Claims(&inToken))
		must.Equal(t, "ID token", inToken, want)
		must.Equal(t, "userinfo", g.Userinfo(tokens.AccessToken).Claims, want)
		must.Equal(t, "introspection", g.As(gradebook, "/oauth/introspect", "token", tokens.AccessToken).Claims, want)
	}
}

func TestPlainOAuthNeedsNoScopeOrRedirectURI(t *testing.T) {
	g, b := signedIn(t)
	tokens := g.Redeem(gradebook, g.Code(gradebook, b.Get(g.Link(gradebook, "scope", "", "redirect_uri", ""))), "redirect_uri", "").OK()
	if tokens.IDToken != "" || tokens.RefreshToken == "" || tokens.Header.Get("Cache-Control") != "no-store" {
		t.Errorf("got %v %s", tokens.Header, tokens.Body)
	}
	must.Equal(t, "user", g.Userinfo(tokens.AccessToken).UserID, "nguyen")
}

func TestAReusedCodeRevokesItsTokens(t *testing.T) {
	g, b := signedIn(t)
	code := g.Code(gradebook, b.Get(g.Link(gradebook)))
	tokens := g.Redeem(gradebook, code).OK()
	g.Redeem(library, code).Fails("invalid_grant", refusal.UnknownToken)
	g.Userinfo(tokens.AccessToken).OK()

	g.Redeem(gradebook, code).Fails("invalid_grant", refusal.TokenReused)
	g.Userinfo(tokens.AccessToken).Fails("invalid_token", refusal.UnknownToken)
	g.Refresh(gradebook, tokens.RefreshToken).Fails("invalid_grant", refusal.UnknownToken)
}

func inParallel(n int, call func() testgate.Answer) (succeeded []testgate.Answer) {
	var mu sync.Mutex
	var wg sync.WaitGroup
	for range n {
		wg.Go(func() {
			if a := call(); a.Status == http.StatusOK {
				mu.Lock()
				defer mu.Unlock()
				succeeded = append(succeeded, a)
			}
		})
	}
	wg.Wait()
	return succeeded
}

func TestOneOfManyRedemptionsSucceeds(t *testing.T) {
	g, b := signedIn(t)
	code := g.Code(gradebook, b.Get(g.Link(gradebook)))
	must.Equal(t, "successes", len(inParallel(50, func() testgate.Answer { return g.Redeem(gradebook, code) })), 1)
}

func TestACodeIsBoundToItsRequest(t *testing.T) {
	g, b := signedIn(t)
	proved, plain := g.Code(tablet, b.Get(g.Link(tablet, pkce...))), g.Code(gradebook, b.Get(g.Link(gradebook)))
	for _, refused := range []testgate.Answer{
		g.Redeem(tablet, proved),
		g.Redeem(tablet, proved, "code_verifier", strings.Repeat("x", 43)),
		g.Redeem(tablet, proved, "code_verifier", pkce[1]),
		g.Redeem(tablet, proved, "code_verifier", verifier, "redirect_uri", "http://127.0.0.1:1/callback"),
		g.Redeem(gradebook, plain, "code_verifier", verifier),
		g.Redeem(gradebook, plain, "redirect_uri", ""),
	} {
		refused.Fails("invalid_grant", refusal.BadAppRequest)
	}
	g.Redeem(tablet, proved, "code_verifier", verifier).OK()

	g.Clock.Advance(5 * time.Minute)
	g.Redeem(gradebook, plain).Fails("invalid_grant", refusal.TokenExpired)
}

func TestATokenServesOnlyAsItself(t *testing.T) {
	g, b := signedIn(t)
	code := g.Code(gradebook, b.Get(g.Link(gradebook)))
	g.Userinfo(code).Fails("invalid_token", refusal.UnknownToken)
	g.Refresh(gradebook, code).Fails("invalid_grant", refusal.UnknownToken)
	tokens := g.Redeem(gradebook, code).OK()
	for _, wrong := range []string{"", tokens.RefreshToken, tokens.IDToken, tokens.AccessToken + "x", tokens.AccessToken[:40]} {
		g.Userinfo(wrong).Fails("invalid_token", refusal.UnknownToken)
	}
	for _, wrong := range []string{"", tokens.AccessToken, tokens.RefreshToken[:len(tokens.RefreshToken)-1]} {
		g.Refresh(gradebook, wrong).Fails("invalid_grant", refusal.UnknownToken)
	}
	g.Refresh(library, tokens.RefreshToken).Fails("invalid_grant", refusal.UnknownToken)

	g.Clock.Advance(time.Hour)
	g.Userinfo(tokens.AccessToken).Fails("invalid_token", refusal.TokenExpired)
	g.Userinfo(g.Refresh(gradebook, tokens.RefreshToken).OK().AccessToken).OK()
}

func TestRefreshesMayCrossButALateReuseEndsTheFamily(t *testing.T) {
	g := testgate.Start(t)
	first := g.Tokens(g.Browser(), gradebook, teacher)
	crossed := inParallel(5, func() testgate.Answer { return g.Refresh(gradebook, first.RefreshToken) })
	must.Equal(t, "successes", len(crossed), 5)

	latest := crossed[2]
	for range 40 {
		g.Clock.Advance(time.Minute)
		latest = g.Refresh(gradebook, latest.RefreshToken).OK()
	}
	g.Refresh(gradebook, crossed[0].RefreshToken).Fails("invalid_grant", refusal.TokenReused)
	g.Userinfo(latest.AccessToken).Fails("invalid_token", refusal.UnknownToken)
	g.Refresh(gradebook, latest.RefreshToken).Fails("invalid_grant", refusal.UnknownToken)
}

func TestARefreshCanNarrowButNotWiden(t *testing.T) {
	g := testgate.Start(t)
	tokens := g.Tokens(g.Browser(), gradebook, teacher, "scope", "openid profile")
	g.Refresh(gradebook, tokens.RefreshToken, "scope", "openid email").Fails("invalid_scope", refusal.BadAppRequest)
	narrow := g.Refresh(gradebook, tokens.RefreshToken, "scope", "openid").OK()
	must.Equal(t, "scope and name", []string{narrow.Scope, g.Userinfo(narrow.AccessToken).OK().Name}, []string{"openid", ""})
	must.Equal(t, "the next scope", g.Refresh(gradebook, narrow.RefreshToken).Scope, "openid profile")
}

func TestOfflineAccessOutlivesTheSessionForThirtyDays(t *testing.T) {
	g := testgate.Start(t)
	b := g.Browser()
	tokens := g.Tokens(b, gradebook, teacher, "scope", "openid offline_access")
	unredeemed := g.Code(gradebook, b.Get(g.Link(gradebook, "scope", "offline_access")))
	b.Get(g.Site.URL("/")).Click("Sign out")
	g.Userinfo(tokens.AccessToken).Fails("invalid_token", refusal.SessionEnded)
	g.Redeem(gradebook, unredeemed).Fails("invalid_grant", refusal.SessionEnded)

	g.Clock.Advance(29 * 24 * time.Hour)
	tokens = g.Refresh(gradebook, tokens.RefreshToken).OK()
	must.Equal(t, "user", g.Userinfo(tokens.AccessToken).UserID, "nguyen")
	g.Clock.Advance(24 * time.Hour)
	g.Refresh(gradebook, tokens.RefreshToken).Fails("invalid_grant", refusal.UnknownToken)
}

func TestClientCredentialsStandForNoPerson(t *testing.T) {
	g := testgate.Start(t)
	tokens := g.As(gradebook, "/oauth/token", "grant_type", "client_credentials", "scope", "openid offline_access").OK()
	about := g.As(gradebook, "/oauth/introspect", "token", tokens.AccessToken)
	if tokens.RefreshToken+tokens.IDToken+about.Subject != "" || !about.Active || about.ClientID != gradebook.ID {
		t.Errorf("got %s%s", tokens.Body, about.Body)
	}
	g.Userinfo(tokens.AccessToken).Fails("invalid_token", refusal.UnknownToken)
	g.As(tablet, "/oauth/token", "grant_type", "client_credentials").Fails("invalid_grant", refusal.BadAppRequest)
	g.As(gradebook, "/oauth/token", "grant_type", "password").Fails("unsupported_grant_type", refusal.BadAppRequest)
	g.Call("/oauth/token", "", nil).Fails("invalid_request", refusal.BadAppRequest)
}

func TestBasicAuthenticationTakesASecretEncodedOrRaw(t *testing.T) {
	g := testgate.Start(t)
	basic := func(id, secret string) testgate.Answer {
		header := "Basic " + base64.StdEncoding.EncodeToString([]byte(id+":"+secret))
		return g.Call("/oauth/token", header, url.Values{"grant_type": {"client_credentials"}})
	}
	// The second decodes, to something else; the first does not decode at all.
	for _, secret := range []string{gradebook.Secret, "a+plus+and+%41+that+would+decode+cleanly"} {
		g.Apply(`apps: [{client_id: gradebook, secret: "` + secret + `"}]`)
		basic(gradebook.ID, secret).OK()
		basic(gradebook.ID, url.QueryEscape(secret)).OK()
	}
	for _, wrong := range []testgate.Answer{basic(gradebook.ID, gradebook.Secret), basic(gradebook.ID, ""), basic("nobody", "x")} {
		wrong.Fails("invalid_client", refusal.BadSecret)
		if wrong.Status != http.StatusUnauthorized || wrong.Header.Get("WWW-Authenticate") == "" {
			t.Errorf("got %d %v", wrong.Status, wrong.Header)
		}
	}
}

func TestAnAppIntrospectsAndRevokesOnlyItsOwnTokens(t *testing.T) {
	g := testgate.Start(t)
	tokens := g.Tokens(g.Browser(), gradebook, teacher)
	active := func(app testgate.App) []bool {
		return []bool{
			g.As(app, "/oauth/introspect", "token", tokens.AccessToken).OK().Active,
			g.As(app, "/oauth/introspect", "token", tokens.RefreshToken).OK().Active,
		}
	}
	g.As(testgate.App{ID: gradebook.ID}, "/oauth/introspect", "token", tokens.AccessToken).Fails("invalid_client", refusal.BadSecret)
	g.As(tablet, "/oauth/introspect", "token", tokens.AccessToken).Fails("invalid_client", refusal.BadSecret)
	must.Equal(t, "to another app", active(library), []bool{false, false})

	g.As(library, "/oauth/revoke", "token", tokens.RefreshToken).OK()
	g.As(gradebook, "/oauth/revoke", "token", "no such token").OK()
	must.Equal(t, "before its own revocation", active(gradebook), []bool{true, true})
	g.As(gradebook, "/oauth/revoke", "token", tokens.RefreshToken).OK()
	must.Equal(t, "after it", active(gradebook), []bool{false, false})
}
