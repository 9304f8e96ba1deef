package server_test

import (
	"bytes"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/hallpass-sso/hallpass/internal/platform/refusal"
	"github.com/hallpass-sso/hallpass/internal/server"
	"github.com/hallpass-sso/hallpass/internal/testing/must"
	"github.com/hallpass-sso/hallpass/internal/testing/testenv"
	"github.com/hallpass-sso/hallpass/internal/testing/testgate"
	"github.com/hallpass-sso/hallpass/internal/testing/testweb"
)

var gradebook, teacher = testgate.Gradebook, testgate.Teacher

func TestBehindAProxyUnderAPath(t *testing.T) {
	const public = "https://school.example/sso"
	g := testgate.Start(t, testgate.Options{URL: public})
	g.AddOperator()
	b := g.Browser()
	for _, header := range []string{"X-Forwarded-Host", "X-Forwarded-Prefix", "X-Forwarded-Proto", "Forwarded"} {
		b.Header.Set(header, "forged")
	}
	picker := b.Get(g.Link(gradebook)).IsAt(public + "/login")
	g.Redeem(gradebook, g.Code(gradebook, g.Maple.SignIn(b, picker.Click("Maple Falls"), teacher))).OK()
	pages := []*testweb.Page{picker, b.Get(public), b.Get(public + "/nowhere"), b.Get(public + "/oauth/logout"), g.SignIn(b, "root")}

	for _, page := range pages {
		for _, ref := range regexp.MustCompile(`(?:href|src|action|data-search)="(/[^"]*)"`).FindAllStringSubmatch(page.Body, -1) {
			if !strings.HasPrefix(ref[1], "/sso/") {
				t.Errorf("%s refers to %s", page.URL, ref[1])
			}
		}
	}
	must.Equal(t, "stylesheet", b.Get("https://school.example"+picker.Find("[rel=stylesheet]").AttrOr("href", "")).Status, http.StatusOK)
	for _, route := range []string{"/.well-known/openid-configuration", "/saml/metadata", "/idp/metadata"} {
		body := b.Get(public + route).Body
		if strings.Count(body, "https://") != strings.Count(body, public) || !strings.Contains(body, public) {
			t.Errorf("%s has other URLs: %s", route, body)
		}
	}
	for _, c := range b.Cookies {
		if c.Path != "/sso" || !c.Secure || !c.HttpOnly || c.SameSite != http.SameSiteLaxMode || !strings.HasPrefix(c.Name, "__Secure-") {
			t.Errorf("cookie %s", c)
		}
	}
}

func TestPagesHaveStrictHeaders(t *testing.T) {
	g := testgate.Start(t)
	for route, formsStay := range map[string]bool{"/login": false, "/login?realm=admin": true, "/nowhere": true} {
		h := g.Browser().Get(g.Site.URL(route)).Header
		policy := h.Get("Content-Security-Policy")
		if !strings.Contains(policy, "default-src 'none'") || !strings.Contains(policy, "frame-ancestors 'none'") || strings.Contains(policy, "unsafe") ||
			strings.Contains(policy, "form-action 'self'") != formsStay || h.Get("Cache-Control") != "no-store" ||
			h.Get("X-Content-Type-Options") != "nosniff" || h.Get("Strict-Transport-Security") == "" || h.Get("Referrer-Policy") != "same-origin" {
			t.Errorf("%s: %v", route, h)
		}
	}
}

func TestLargeRequestsAreRefused(t *testing.T) {
	g := testgate.Start(t)
	large := url.Values{"x": {strings.Repeat("x", 64<<10)}}
	g.Call("/oauth/token", "", large).Fails("invalid_request", refusal.TooLarge)
	g.Browser().Post("https://sso.example", g.Site.URL("/idp/login"), large).Refuses(refusal.TooLarge)
	g.Browser().Get(g.Site.URL("/login?" + large.Encode())).Refuses(refusal.TooLarge)
}

func TestNoSecretReachesTheStoresOrTheLog(t *testing.T) {
	g := testgate.Start(t)
	g.AddOperator()
	b := g.Browser()
	req := g.Maple.Request(b.Get(g.Link(gradebook, "realm", "maple")))
	foreign := g.Harbor.Respond(req, teacher)
	foreign.Post(b).Refuses(refusal.UnknownKey)
	code := g.Code(gradebook, g.Maple.Respond(req, teacher).Post(b))
	tokens := g.Redeem(gradebook, code).OK()
	g.Redeem(testgate.App{ID: gradebook.Secret, Secret: gradebook.Secret}, code)
	g.Redeem(gradebook, code)
	g.Refresh(gradebook, tokens.RefreshToken)
	g.Userinfo(tokens.AccessToken)
	b.Get(g.Site.URL("/login?realm=admin")).Click("Sign in", "username", testgate.Password, "password", testgate.Password)
	g.SignIn(b, "root")

	secrets := []string{gradebook.Secret, testgate.Password, foreign.Encoded()[:80], foreign.FindElement(".//SignatureValue").Text()}
	for _, token := range []string{code, tokens.AccessToken, tokens.RefreshToken} {
		secrets = append(secrets, strings.Split(token, ".")[3])
	}
	for _, c := range b.Cookies {
		if len(c.Value) >= 26 {
			secrets = append(secrets, c.Value[len(c.Value)-26:])
		}
	}
	kept := []byte(g.Log.String())
	files, err := filepath.Glob(filepath.Join(g.Dir, "*.db*"))
	must.OK(t, err)
	for _, name := range files {
		content, err := os.ReadFile(name)
		must.OK(t, err)
		kept = append(kept, content...)
	}
	must.Equal(t, "the search can find things", bytes.Contains(kept, []byte("nguyen@school.example")), true)
	for _, secret := range secrets {
		if bytes.Contains(kept, []byte(secret)) {
			t.Errorf("%q is in the clear", secret)
		}
	}
}

func TestAnOutageIs503AndNeverAVerdict(t *testing.T) {
	postgres, redis, slapd := testenv.Postgres(t), testenv.Redis(t), testenv.LDAP(t)
	g := testgate.Start(t, testgate.Options{Storage: server.Storage{Database: postgres.URL, Redis: redis.URL + "?max_retries=-1", LDAP: slapd.URL}})
	g.AddOperator()
	b, admin := g.Browser(), g.Browser()
	tokens := g.Tokens(b, gradebook, teacher)
	g.SignIn(admin, "root")
	passwordPage := g.Browser().Get(g.Site.URL("/login?realm=admin"))

	during := func(store *testenv.Process, name string, check func()) {
		store.Stop()
		g.Clock.Advance(time.Second)
		ready := b.Get(g.Site.URL("/readyz")).Shows(`"` + name + `":false`)
		must.Equal(t, "statuses", []int{ready.Status, b.Get(g.Site.URL("/healthz")).Status}, []int{503, 200})
		check()
		store.Start()
		testenv.Eventually(t, "recovery", func() bool { return b.Get(g.Site.URL("/readyz")).Status == http.StatusOK })
	}
	appCalls := func() {
		b.Get(g.Link(gradebook)).Refuses(refusal.Unavailable)
		for _, a := range []testgate.Answer{
			g.Userinfo(tokens.AccessToken),
			g.Refresh(gradebook, tokens.RefreshToken),
			g.As(gradebook, "/oauth/token", "grant_type", "client_credentials"),
			g.As(gradebook, "/oauth/introspect", "token", tokens.AccessToken),
			g.As(gradebook, "/oauth/revoke", "token", tokens.AccessToken),
		} {
			a.Fails("temporarily_unavailable", refusal.Unavailable)
			must.Equal(t, "status", a.Status, http.StatusServiceUnavailable)
		}
	}
	adminCalls := func() {
		admin.Get(g.Site.URL("/")).Refuses(refusal.Unavailable)
		for range 6 { // and none of these counts as a guess
			passwordPage.Click("Sign in", "username", "root", "password", testgate.Password).Refuses(refusal.Unavailable)
		}
	}
	during(postgres, "database", appCalls)
	during(slapd, "accounts", func() { adminCalls(); g.Userinfo(tokens.AccessToken).OK() })
	during(redis, "sessions", func() {
		appCalls()
		admin.Post("https://sso.example", g.Site.URL("/logout"), nil).Refuses(refusal.Unavailable)
	})

	g.Refresh(gradebook, tokens.RefreshToken).OK()
	g.SignIn(g.Browser(), "root").Shows("Hello")
}
