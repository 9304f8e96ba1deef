package idp_test

import (
	"strings"
	"testing"
	"time"

	"github.com/pquerna/otp/totp"

	"github.com/hallpass-sso/hallpass/internal/platform/refusal"
	"github.com/hallpass-sso/hallpass/internal/testing/must"
	"github.com/hallpass-sso/hallpass/internal/testing/testgate"
	"github.com/hallpass-sso/hallpass/internal/testing/testweb"
	"github.com/hallpass-sso/hallpass/roles"
)

func password(p *testweb.Page, username string) *testweb.Page {
	return p.Click("Sign in", "username", username, "password", testgate.Password)
}

func begin(g *testgate.Gateway, username string) *testweb.Page {
	return password(g.Browser().Get(g.Site.URL("/admin")), username)
}

// authenticator is an app that has scanned the page's key.
type authenticator struct {
	code     func() string
	recovery []string
}

func enrol(t *testing.T, g *testgate.Gateway, page *testweb.Page) (authenticator, *testweb.Page) {
	t.Helper()
	key := page.Shows("Set up two-step").Words("#key")
	a := authenticator{code: func() string {
		code, err := totp.GenerateCode(key, g.Clock.Now())
		must.OK(t, err)
		return code
	}}
	page = page.Click("Confirm", "code", "000").Refuses(refusal.WrongCode).Click("Confirm", "code", a.code())
	a.recovery = strings.Fields(page.Words("#codes code"))
	must.Equal(t, "recovery codes", len(a.recovery), 10)
	return a, page.Click("I have saved them").Click("Continue")
}

func TestTwoStepSignIn(t *testing.T) {
	g := testgate.Start(t)
	root, elsewhere := g.NewAdmin("root", "", roles.Operator), g.Browser()
	g.SignIn(elsewhere, "root")
	app, own := enrol(t, g, password(root.Open("/me").Click("Set up two-step").Shows("Sign in again to set up"), "root"))
	own.Shows("On, with 10 recovery codes")
	elsewhere.Get(g.Site.URL("/admin")).Refuses(refusal.CredentialsChanged)

	page := begin(g, "root").Click("Confirm", "code", app.code()).Refuses(refusal.WrongCode) // used for enrolling
	g.Clock.Advance(30 * time.Second)
	page.Click("Confirm", "code", app.code()[:3]+" "+app.code()[3:]).Click("Continue").Shows("Hello")
	page.Click("Confirm", "code", app.recovery[1]).Refuses(refusal.LoginExpired)

	begin(g, "root").Click("Confirm", "code", strings.ToLower(app.recovery[0])).Click("Continue").Shows("Hello")
	page = begin(g, "root").Click("Confirm", "code", app.recovery[0]).Refuses(refusal.WrongCode)
	for range 3 {
		page = begin(g, "root").Click("Confirm", "code", "123456").Refuses(refusal.WrongCode)
	}
	page.Click("Confirm", "code", app.recovery[1]).Refuses(refusal.Throttled)

	g.Clock.Advance(15 * time.Minute)
	password(root.Open("/me").Click("Turn off"), "root").Click("Confirm", "code", app.code()).Click("Continue").Shows("Off")
	begin(g, "root").Click("Continue").Shows("Hello")
}

func TestThePasswordAloneChangesNothingOfAnEnrolledAccount(t *testing.T) {
	g := testgate.Start(t)
	root := g.NewAdmin("root", "", roles.Operator)
	early := password(g.NewAdmin("root", "", roles.Operator).Open("/me").Click("Change password"), "root")
	enrol(t, g, password(root.Open("/me").Click("Set up two-step"), "root"))
	early.Click("Confirm", "password", "the intruder's choice", "repeat", "the intruder's choice").Refuses(refusal.CredentialsChanged)

	for _, wish := range []string{"password", "totp", "no-totp"} {
		page := g.Browser().Post("https://sso.example", g.Site.URL("/idp/wish"), map[string][]string{"wish": {wish}})
		password(page, "root").Shows("Enter your code")
	}
}

func TestTheOperatorCanRequireTwoSteps(t *testing.T) {
	g := testgate.Start(t)
	root, dev := g.NewAdmin("root", "", roles.Operator), g.NewAdmin("dev", "", roles.Developer)
	root.Do(`PATCH /settings {"require_totp":true}`).OK()
	root.Do("GET /me").Fails(refusal.SecondFactorRequired)
	enrol(t, g, begin(g, "root"))
	lost, home := enrol(t, g, password(dev.Open("").Refuses(refusal.SecondFactorRequired).Click("Try again"), "dev"))
	home.Shows("Hello, dev")

	root.Do("DELETE /accounts/dev/totp").OK()
	dev.Open("").Refuses(refusal.CredentialsChanged)
	enrol(t, g, begin(g, "dev"))
	begin(g, "dev").Click("Confirm", "code", lost.recovery[0]).Refuses(refusal.WrongCode)

	must.Equal(t, "from the set-up file", g.Apply(`accounts: [{username: dev, reset_totp: true}]`), []string{"changed account dev: totp"})
	begin(g, "dev").Shows("Set up two-step")
}

func TestChangingAPasswordSignsOutEverywhereElse(t *testing.T) {
	g := testgate.Start(t)
	root, elsewhere := g.NewAdmin("root", "", roles.Operator), g.Browser()
	g.SignIn(elsewhere, "root")
	const next = "an even better password"
	password(root.Open("/me").Click("Change password"), "root").
		Click("Confirm", "password", next, "repeat", next+"?").Shows("differ").
		Click("Confirm", "password", next, "repeat", next).Click("Continue").Shows("Your account")
	elsewhere.Get(g.Site.URL("/")).Refuses(refusal.CredentialsChanged)
	begin(g, "root").Refuses(refusal.WrongPassword).Click("Sign in", "password", next).Click("Continue").Shows("Hello")
}
