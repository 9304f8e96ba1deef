package idp_test

import (
	"bytes"
	"compress/flate"
	"encoding/base64"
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

func TestAnOperatorSignsInThroughSAML(t *testing.T) {
	g := testgate.Start(t)
	g.AddOperator()
	b := g.Browser()
	page := b.Get(g.Site.URL("/")).Click("Administrator sign-in").IsAt(g.Site.URL("/idp/sso?SAMLRequest="))

	page = page.Click("Sign in", "username", `ROOT "><`, "password", "my real password").Refuses(refusal.WrongPassword)
	must.Equal(t, "the name typed", page.Find("#username").AttrOr("value", ""), `ROOT "><`)
	if strings.Contains(page.Body, "my real password") {
		t.Error("the password is in the page")
	}
	page = page.Click("Sign in", "username", "ROOT ", "password", testgate.Password)
	must.Equal(t, "action", page.Find("form").AttrOr("action", ""), g.Site.URL("/saml/acs"))
	page.Click("Continue").Shows("Hello, Rae Root", "Operator")

	doc, err := realms.ReadMetadata(t.Context(), strings.NewReader(b.Get(g.Site.URL("/idp/metadata")).Body))
	must.OK(t, err)
	provider, err := doc.Pick("")
	must.OK(t, err)
	must.Equal(t, "entity id", provider.EntityID, g.Site.URL("/idp/metadata"))
}

func TestEverySpellingOfANameIsTheSameSubject(t *testing.T) {
	g := testgate.Start(t)
	g.Apply(`accounts: [{username: Dana, name: Dana, password: "${PASSWORD}", roles: [District Administrator], tenant: west, organization: maple}]`)
	subjects := map[string]bool{}
	for _, typed := range []string{"dana", "DANA", "Dana "} {
		b := g.Browser()
		g.SignIn(b, typed)
		tokens := g.Redeem(testgate.Gradebook, g.Code(testgate.Gradebook, b.Get(g.Link(testgate.Gradebook))))
		got := g.Userinfo(tokens.AccessToken).OK()
		must.Equal(t, "claims", []string{got.UserID, got.Tenant, got.Organization}, []string{"dana", "west", "maple"})
		subjects[got.Subject] = true
	}
	must.Equal(t, "subjects", len(subjects), 1)
}

func TestAPasswordPageLeftOvernightRestarts(t *testing.T) {
	g := testgate.Start(t)
	g.AddOperator()
	b := g.Browser()
	link := b.Get(g.Site.URL("/login?realm=admin")).URL.String()
	g.Clock.Advance(16 * time.Hour)
	signIn := func(p *testweb.Page) *testweb.Page {
		return p.Click("Sign in", "username", "root", "password", testgate.Password).Click("Continue")
	}
	signIn(signIn(b.Get(link)).Refuses(refusal.LoginExpired).Click("Start again")).Shows("Hello")
}

func TestBadRequestsGetNoPasswordPage(t *testing.T) {
	g := testgate.Start(t)
	request := func(issuer, acs, padding string) string {
		var deflated bytes.Buffer
		w, err := flate.NewWriter(&deflated, flate.BestCompression)
		must.OK(t, err)
		_, err = w.Write([]byte(`<AuthnRequest xmlns="urn:oasis:names:tc:SAML:2.0:protocol" ID="a" Version="2.0" IssueInstant="2026-01-01T00:00:00Z"
			AssertionConsumerServiceURL="` + acs + `"><Issuer xmlns="urn:oasis:names:tc:SAML:2.0:assertion">` + issuer + `</Issuer>` + padding + `</AuthnRequest>`))
		must.OK(t, err)
		must.OK(t, w.Close())
		return g.Site.URL("/idp/sso?SAMLRequest=" + url.QueryEscape(base64.StdEncoding.EncodeToString(deflated.Bytes())))
	}
	us, acs := g.Site.URL("/saml/metadata"), g.Site.URL("/saml/acs")
	g.Browser().Get(request(us, acs, "")).Refuses(refusal.LoginExpired) // well formed, but of no login
	g.Browser().Get(request("https://evil.example", acs, "")).Refuses(refusal.UnknownApp)
	for _, link := range []string{
		g.Site.URL("/idp/sso"),
		request(us, "https://evil.example/acs", ""),
		request(us, acs, strings.Repeat(" ", 1<<20)),
	} {
		g.Browser().Get(link).Refuses(refusal.BadRequest)
	}
	g.Browser().Post("https://evil.example", g.Site.URL("/idp/login"), url.Values{"username": {"root"}}).Refuses(refusal.CrossSite)
}
