package testgate

import (
	"testing"

	"github.com/hallpass-sso/hallpass/internal/admin"
	"github.com/hallpass-sso/hallpass/internal/registry/accounts"
	"github.com/hallpass-sso/hallpass/internal/server"
	"github.com/hallpass-sso/hallpass/internal/testing/must"
	"github.com/hallpass-sso/hallpass/internal/testing/testweb"
)

// StartSandbox is [Start] in sandbox mode.
func StartSandbox(t testing.TB) *Gateway {
	t.Helper()
	return Start(t, Options{Mode: server.Sandbox})
}

// Developer is the owner of a sandbox, with one app in it.
type Developer struct {
	*Admin
	Sandbox string
	App     App
}

// NewDeveloper makes a sandbox for name@example.org, who is then administering it.
func (g *Gateway) NewDeveloper(name string) *Developer {
	g.t.Helper()
	email := name + "@example.org"
	must.OK(g.t, g.Admin.CreateSandbox(g.t.Context(), accounts.Signup{Name: name, Email: email}, new(Password)))
	d := &Developer{Admin: g.newAdmin(email)}
	d.Choose().Click("Administer").Click("Continue").Shows("Hello")
	d.Sandbox = Decode[admin.Sandbox](d.Do("GET /sandbox")).ID

	d.App.RedirectURI = "https://" + name + ".example/callback"
	d.App.ID = Decode[admin.App](d.Do(`POST /apps {"name":"App of ` + name + `","redirect_uris":["` + d.App.RedirectURI + `"]}`)).ClientID
	d.App.Secret = Decode[struct{ Secret string }](d.Do("POST /apps/" + d.App.ID + `/secret {"overlap_hours":0}`)).Secret
	return d
}

// Choose signs in afresh, as far as the page that follows the password.
func (a *Admin) Choose() *testweb.Page {
	a.g.t.Helper()
	return a.Get(a.g.Site.URL("/login?realm=admin&force=1&next=/admin")).Click("Sign in", "username", a.Username, "password", Password)
}

// TestAs switches to the sample with a role, and returns the tokens of the developer's app.
func (d *Developer) TestAs(role string, params ...string) Answer {
	d.g.t.Helper()
	page := d.Get(d.g.Link(d.App, append(params, "prompt", "select_account")...)).Click(role).Click("Continue")
	return d.g.Redeem(d.App, d.g.Code(d.App, page)).OK()
}
