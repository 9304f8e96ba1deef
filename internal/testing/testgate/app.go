package testgate

import (
	"encoding/json"
	"io"
	"net/http"
	"net/url"
	"strings"

	"github.com/hallpass-sso/hallpass/internal/testing/must"
	"github.com/hallpass-sso/hallpass/internal/testing/testweb"
	"github.com/hallpass-sso/hallpass/oauth"
	"github.com/hallpass-sso/hallpass/realms"
)

// App is a client's credentials.
type App struct{ ID, Secret, RedirectURI string }

const appSecret = "secret+with%signs/and=32-characters"

// The apps in setup.yaml.
var (
	Gradebook = App{"gradebook", appSecret, "https://gradebook.example/callback"}
	Library   = App{"library", appSecret, "https://library.example/callback"}
	Tablet    = App{"tablet", "", "http://127.0.0.1:51234/callback"}
)

// Values returns base with pairs of names and values set in it. An empty value removes the name.
func Values(base url.Values, pairs ...string) url.Values {
	for i := 0; i < len(pairs); i += 2 {
		if base.Set(pairs[i], pairs[i+1]); pairs[i+1] == "" {
			base.Del(pairs[i])
		}
	}
	return base
}

// Link returns the app's login link, with pairs of further parameters.
func (g *Gateway) Link(app App, params ...string) string {
	usual := url.Values{
		"client_id": {app.ID}, "redirect_uri": {app.RedirectURI}, "response_type": {"code"},
		"scope": {"openid profile email"}, "state": {"state of " + app.ID},
	}
	return g.Site.URL("/oauth/authorize?" + Values(usual, params...).Encode())
}

// Answer is what an app gets from any of the OAuth endpoints.
type Answer struct {
	Status int         `json:"-"`
	Header http.Header `json:"-"`
	Body   string      `json:"-"`

	AccessToken  string `json:"access_token"`
	RefreshToken string `json:"refresh_token"`
	IDToken      string `json:"id_token"`
	ExpiresIn    int    `json:"expires_in"`
	Scope        string `json:"scope"`
	Active       bool   `json:"active"`
	ClientID     string `json:"client_id"`
	Error        string `json:"error"`
	Cause        string `json:"cause"`
	Reference    string `json:"reference"`
	oauth.Claims

	g *Gateway
}

// Call posts a form as app. Authorization is the header to send, if any.
func (g *Gateway) Call(route, authorization string, form url.Values) Answer {
	g.t.Helper()
	req, err := http.NewRequestWithContext(g.t.Context(), http.MethodPost, g.Site.URL(route), strings.NewReader(form.Encode()))
	must.OK(g.t, err)
	req.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	req.Header.Set("Authorization", authorization)
	resp, err := g.RoundTrip(req)
	must.OK(g.t, err)
	defer resp.Body.Close()
	body, err := io.ReadAll(resp.Body)
	must.OK(g.t, err)
	a := Answer{Status: resp.StatusCode, Header: resp.Header, Body: string(body), g: g}
	if len(body) > 0 {
		must.OK(g.t, json.Unmarshal(body, &a))
	}
	return a
}

// As posts pairs of names and values with the app's credentials.
func (g *Gateway) As(app App, route string, pairs ...string) Answer {
	g.t.Helper()
	return g.Call(route, "", Values(url.Values{}, append([]string{"client_id", app.ID, "client_secret", app.Secret}, pairs...)...))
}

// Code returns the code with which a browser has arrived at the app.
func (g *Gateway) Code(app App, p *testweb.Page) string {
	g.t.Helper()
	code := p.IsAt(app.RedirectURI).URL.Query().Get("code")
	if code == "" {
		g.t.Fatalf("no code in %s", p.URL)
	}
	return code
}

// Redeem exchanges a code.
func (g *Gateway) Redeem(app App, code string, pairs ...string) Answer {
	g.t.Helper()
	return g.As(app, "/oauth/token", append([]string{"grant_type", "authorization_code", "code", code, "redirect_uri", app.RedirectURI}, pairs...)...)
}

// Refresh exchanges a refresh token.
func (g *Gateway) Refresh(app App, token string, pairs ...string) Answer {
	g.t.Helper()
	return g.As(app, "/oauth/token", append([]string{"grant_type", "refresh_token", "refresh_token", token}, pairs...)...)
}

// Userinfo asks who is behind an access token.
func (g *Gateway) Userinfo(token string) Answer {
	g.t.Helper()
	return g.Call("/oauth/userinfo", "Bearer "+token, nil)
}

// Visit takes person from the app's link through Maple's login, to wherever that ends.
func (g *Gateway) Visit(b *testweb.Browser, app App, person realms.Asserted, params ...string) *testweb.Page {
	g.t.Helper()
	return g.Maple.SignIn(b, b.Get(g.Link(app, append([]string{"realm", "maple"}, params...)...)), person)
}

// Tokens is [Gateway.Visit] and the exchange of the code.
func (g *Gateway) Tokens(b *testweb.Browser, app App, person realms.Asserted, params ...string) Answer {
	g.t.Helper()
	return g.Redeem(app, g.Code(app, g.Visit(b, app, person, params...))).OK()
}

// OK ends the test unless the call succeeded.
func (a Answer) OK() Answer {
	a.g.t.Helper()
	if a.Status != http.StatusOK {
		a.g.t.Fatalf("got %d %s", a.Status, a.Body)
	}
	return a
}

// Fails ends the test unless the call was refused with this OAuth error and cause.
func (a Answer) Fails(name string, cause error) Answer {
	a.g.t.Helper()
	if a.Status < 400 || a.Error != name || a.Cause != cause.Error() || !strings.Contains(a.g.Log.String(), "reference="+a.Reference+" cause="+a.Cause) {
		a.g.t.Fatalf("got %d %s, want %s for %s with a reference that is in the log", a.Status, a.Body, name, cause)
	}
	return a
}

// Has is [Reply.Has].
func (a Answer) Has(texts ...string) {
	a.g.t.Helper()
	Reply{a.Status, a.Header, a.Body, a.g}.Has(texts...)
}
