package idp_test

import (
	"encoding/base64"
	"encoding/xml"
	"fmt"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/beevik/etree"
	"github.com/crewjam/saml"

	"github.com/hallpass-sso/hallpass/internal/admin/setup"
	"github.com/hallpass-sso/hallpass/internal/platform/refusal"
	"github.com/hallpass-sso/hallpass/internal/platform/text"
	"github.com/hallpass-sso/hallpass/internal/testing/must"
	"github.com/hallpass-sso/hallpass/internal/testing/testenv"
	"github.com/hallpass-sso/hallpass/internal/testing/testgate"
	"github.com/hallpass-sso/hallpass/internal/testing/testweb"
	"github.com/hallpass-sso/hallpass/realms"
)

func valuesOf(assertion *saml.Assertion) map[string]string {
	all := map[string]string{}
	for _, a := range assertion.AttributeStatements[0].Attributes {
		for _, v := range a.Values {
			all[a.Name] = strings.TrimSpace(all[a.Name] + " " + v.Value)
		}
	}
	return all
}

func signedIn(g *testgate.Gateway) (*testweb.Browser, testgate.Answer) {
	b := g.Browser()
	return b, g.Userinfo(g.Tokens(b, testgate.Gradebook, testgate.Teacher).AccessToken)
}

func statusIn(t *testing.T, p *testweb.Page) string {
	t.Helper()
	doc, err := text.Base64(p.Find("[name=SAMLResponse]").AttrOr("value", ""))
	must.OK(t, err)
	var response saml.Response
	must.OK(t, xml.Unmarshal(doc, &response))
	must.Equal(t, "an assertion came with the error", strings.Contains(string(doc), "Assertion "), false)
	return response.Status.StatusCode.StatusCode.Value
}

func TestASAMLAppGetsTheClaimsEncrypted(t *testing.T) {
	g := testgate.Start(t)
	app, b := g.NewSAMLApp("maths", ""), g.Browser()
	page := g.Maple.SignIn(b, b.Get(app.Link()).Shows("continue to App maths").Click("Maple"), testgate.Teacher)
	must.Equal(t, "RelayState", page.Find("[name=RelayState]").AttrOr("value", ""), "relay & state")
	doc, err := text.Base64(page.Find("[name=SAMLResponse]").AttrOr("value", ""))
	must.OK(t, err)
	must.Equal(t, "the name is in the clear", strings.Contains(string(doc), "nguyen"), false)

	assertion, err := app.Take(page)
	must.OK(t, err)
	sub := g.Userinfo(g.Redeem(testgate.Gradebook, g.Code(testgate.Gradebook, b.Get(g.Link(testgate.Gradebook)))).AccessToken).Subject
	must.Equal(t, "NameID", assertion.Subject.NameID.Value, sub)
	must.Equal(t, "InResponseTo", assertion.Subject.SubjectConfirmations[0].SubjectConfirmationData.InResponseTo, "id-asked")
	must.Equal(t, "attributes", valuesOf(assertion), map[string]string{
		"sub": sub, "tenant": "west", "realm": "maple", "organization": "maple", "user_id": "nguyen", "roles": "Teacher",
		"rights": "AGGREGATE_READ READ_GENERAL READ_PUBLIC", "name": "Thea nguyen", "given_name": "Thea", "family_name": "nguyen", "email": "nguyen@school.example",
	})
}

func TestNameIDsAndAttributeNamesAreTheApps(t *testing.T) {
	g := testgate.Start(t)
	b, claims := signedIn(g)
	ask := func(format saml.NameIDFormat) func(*saml.AuthnRequest) {
		return func(req *saml.AuthnRequest) { req.NameIDPolicy.Format = new(string(format)) }
	}
	usual := g.NewSAMLApp("usual", "")
	must.Equal(t, "on a request for an address", usual.Enter(b, ask(saml.EmailAddressNameIDFormat)).Subject.NameID.Value, claims.Subject)
	passing := usual.Enter(b, ask(saml.TransientNameIDFormat)).Subject.NameID
	other, _ := signedIn(g)
	if passing.Format != string(saml.TransientNameIDFormat) || passing.Value == usual.Enter(other, ask(saml.TransientNameIDFormat)).Subject.NameID.Value {
		t.Errorf("%v is not transient", passing)
	}

	mail := g.NewSAMLApp("mail", `saml_name_id: email, saml_attributes: {roles: "urn:x:groups", user_id: "-"}`)
	assertion := mail.Enter(b)
	values := valuesOf(assertion)
	must.Equal(t, "names", []string{assertion.Subject.NameID.Value, values["urn:x:groups"], values["roles"], values["user_id"], values["-"]},
		[]string{"nguyen@school.example", "Teacher", "", "", ""})

	g.Tokens(b, testgate.Gradebook, realms.Asserted{NameID: "pupil", Attributes: []realms.Attribute{{Name: "roles", Values: []string{"Student"}}}}, "prompt", "login")
	b.Get(mail.Link()).Refuses(refusal.EmailRequired)
	usual.Enter(b)
}

func TestASAMLAppPassesThroughAccess(t *testing.T) {
	g := testgate.Start(t)
	b, _ := signedIn(g)
	app := g.NewSAMLApp("maths", "required_right: READ_RESTRICTED")
	b.Get(app.Link()).Refuses(refusal.RightRequired)
	g.Apply(`{apps: [{client_id: maths, required_right: ""}], tenants: [{id: west, approvals: []}]}`)
	b.Get(app.Link()).Refuses(refusal.AppNotApproved)
	b.Get(g.Site.URL("/launch/maths")).Refuses(refusal.AppNotApproved)
	must.Equal(t, "status", statusIn(t, b.Get(app.Link(func(req *saml.AuthnRequest) { req.IsPassive = new(true) }))), saml.StatusRequestDenied)
	g.Apply(`apps: [{client_id: maths, status: unregistered}]`)
	g.Browser().Get(app.Link()).Refuses(refusal.AppNotRegistered)
}

func TestBadRequestsFromSAMLAppsAreRefused(t *testing.T) {
	g := testgate.Start(t)
	b, _ := signedIn(g)
	app := g.NewSAMLApp("maths", "")
	b.Get(app.Link(func(req *saml.AuthnRequest) { req.AssertionConsumerServiceURL = "https://evil.example/acs" })).Refuses(refusal.BadSAMLRequest)
	b.Get(app.Link(func(req *saml.AuthnRequest) { req.IssueInstant = req.IssueInstant.Add(-time.Hour) })).Refuses(refusal.BadSAMLRequest)
	b.Get(app.Link(func(req *saml.AuthnRequest) { req.Issuer.Value = "stranger" })).Refuses(refusal.UnknownApp)
	b.Get(strings.Replace(app.Link(), "RelayState=", "RelayState=x", 1)).Refuses(refusal.BadSAMLRequest)
	unsigned, _, _ := strings.Cut(app.Link(), "&SigAlg")
	b.Get(unsigned).Refuses(refusal.BadSAMLRequest)
	b.Get(g.Site.URL("/idp/answer?request=AAAA")).Refuses(refusal.BadRequest)
	someone := func(req *saml.AuthnRequest) { req.Subject = &saml.Subject{NameID: &saml.NameID{Value: "someone"}} }
	must.Equal(t, "status", statusIn(t, b.Get(app.Link(someone))), saml.StatusUnknownPrincipal)
}

func TestForceAuthnAndIsPassive(t *testing.T) {
	g := testgate.Start(t)
	app := g.NewSAMLApp("maths", "")
	passive := func(req *saml.AuthnRequest) { req.IsPassive = new(true) }
	force := func(req *saml.AuthnRequest) { req.ForceAuthn = new(true) }
	must.Equal(t, "with no session", statusIn(t, g.Browser().Get(app.Link(passive))), saml.StatusNoPassive)

	b, _ := signedIn(g)
	first := app.Enter(b, passive)
	g.Clock.Advance(time.Minute)
	must.Equal(t, "with both", statusIn(t, b.Get(app.Link(passive, force))), saml.StatusNoPassive)

	t.Log("the way back is no way around the login")
	fresh := g.Browser()
	fresh.StopAt = "/login"
	picker, err := url.Parse(fresh.Get(app.Link(force)).Location())
	must.OK(t, err)
	at := b.Get(g.Site.URL(picker.Query().Get("next")))
	must.Equal(t, "ForceAuthn at the district", g.Maple.Request(at).Force, true)
	second, err := app.Take(g.Maple.SignIn(b, at, testgate.Teacher))
	must.OK(t, err)
	must.Equal(t, "time between the logins", second.AuthnStatements[0].AuthnInstant.Sub(first.AuthnStatements[0].AuthnInstant), time.Minute)
}

func TestAPostedRequestFindsTheSession(t *testing.T) {
	g := testgate.Start(t)
	b, _ := signedIn(g)
	app := g.NewSAMLApp("maths", "")
	req, err := app.MakeAuthenticationRequest(g.Site.URL("/idp/sso"), saml.HTTPPostBinding, saml.HTTPPostBinding)
	must.OK(t, err)
	req.ID, req.Signature = "id-asked", nil
	must.OK(t, app.SignAuthnRequest(req))
	doc, err := etree.NewDocumentWithRoot(req.Element()).WriteToBytes()
	must.OK(t, err)
	_, err = app.Take(b.Post(app.URL, req.Destination, url.Values{"SAMLRequest": {base64.StdEncoding.EncodeToString(doc)}}))
	must.OK(t, err)
}

func TestThePortalLaunchesSAMLApps(t *testing.T) {
	g := testgate.Start(t)
	b, claims := signedIn(g)
	app := g.NewSAMLApp("maths", "")
	assertion, err := app.Take(b.Get(g.Site.URL("/")).Click("App maths"))
	must.OK(t, err)
	must.Equal(t, "NameID", assertion.Subject.NameID.Value, claims.Subject)
	g.Apply(`apps: [{client_id: maths, url: "https://maths.example/home", saml_app_initiated: true}]`)
	b.Get(g.Site.URL("/")).Click("App maths").IsAt("https://maths.example/home")
}

func TestNoAppGetsAnAssertionMeantForAnother(t *testing.T) {
	g := testgate.Start(t)
	b, _ := signedIn(g)
	g.NewSAMLApp("gateway", "", func(sp *saml.ServiceProvider) { sp.EntityID = g.Site.URL("/saml/metadata") })
	b.Get(g.Site.URL("/launch/gateway")).Refuses(refusal.BadSAMLRequest)

	app := g.NewSAMLApp("maths", "")
	_, err := g.TryApply(`apps: [{client_id: copy, name: Copy, saml_metadata_file: maths.xml}]`, false)
	must.Say(t, err, "line 1", "saml_metadata_file", "another app has")
	g.Apply(`apps: [{client_id: copy, name: Copy, saml_metadata_file: maths.xml, status: pending}]`)
	app.Enter(b)
}

func TestVendorsAppsRegisterAndExport(t *testing.T) {
	g := testgate.Start(t)
	b, _ := signedIn(g)
	for name, encrypted := range map[string]bool{"gitlab": false, "shibboleth-sp": true, "simplesamlphp-sp": true} {
		g.Apply(fmt.Sprintf(`apps: [{client_id: %s, name: App, saml_metadata_file: %q}]`, name, testenv.Data(t, "saml/sp-metadata/"+name+".xml")))
		g.Approve(name)
		doc, err := text.Base64(b.Get(g.Site.URL("/launch/"+name)).Find("[name=SAMLResponse]").AttrOr("value", ""))
		must.OK(t, err)
		must.Equal(t, name+" is encrypted", strings.Contains(string(doc), "EncryptedAssertion"), encrypted)
		must.Equal(t, name+" has the name that GitLab asks for", strings.Contains(string(doc), `Name="first_name"`), !encrypted)
	}
	exported, err := setup.Export(t.Context(), g.Admin)
	must.OK(t, err)
	must.Equal(t, "changes from the export", g.Apply(string(exported)), nil)

	_, err = g.TryApply(`apps: [{client_id: wrong, name: App, saml_metadata_file: maple.xml}]`, false)
	must.Say(t, err, "maple.xml", "an identity provider's metadata")
}
