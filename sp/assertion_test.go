package sp_test

import (
	"encoding/base64"
	"fmt"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/beevik/etree"
	"github.com/crewjam/saml"
	"github.com/crewjam/saml/samlsp"
	dsig "github.com/russellhaering/goxmldsig"

	"github.com/hallpass-sso/hallpass/internal/platform/refusal"
	"github.com/hallpass-sso/hallpass/internal/saml/issuer"
	"github.com/hallpass-sso/hallpass/internal/testing/must"
	"github.com/hallpass-sso/hallpass/internal/testing/testgate"
	"github.com/hallpass-sso/hallpass/internal/testing/testweb"
	"github.com/hallpass-sso/hallpass/realms"
	"github.com/hallpass-sso/hallpass/roles"
)

type (
	draft    = saml.IdpAuthnRequest
	response = testgate.Response
)

var (
	gradebook = testgate.Gradebook
	teacher   = testgate.Teacher
	pupil     = testgate.Person("pupil", "Student")
)

// begin opens a login at Maple in a new browser.
func begin(g *testgate.Gateway) (*testweb.Browser, issuer.Request) {
	b := g.Browser()
	return b, g.Maple.Request(b.Get(g.Link(gradebook, "realm", "maple")))
}

func unsign(el *etree.Element) *etree.Element {
	el.RemoveChild(el.SelectElement("Signature"))
	return el
}

// promote makes a pupil's assertion a principal's.
func promote(assertion *etree.Element) *etree.Element {
	assertion.FindElement("./AttributeStatement/Attribute[@Name='roles']/AttributeValue").SetText("Principal")
	return assertion
}

func TestTamperedResponsesAreRefused(t *testing.T) {
	g := testgate.Start(t)
	forge := func(signed *etree.Element) *etree.Element { return promote(unsign(signed.Copy())) }
	for _, c := range []struct {
		name   string
		cause  *refusal.Cause
		tamper func(response, assertion *etree.Element)
	}{
		{"unsigned", refusal.Unsigned, func(r, a *etree.Element) { unsign(r); unsign(a) }},
		{"altered in a signed response", refusal.BadSignature, func(_, a *etree.Element) { promote(a) }},
		{"altered in an unsigned response", refusal.BadSignature, func(r, a *etree.Element) { unsign(r); promote(a) }},
		{"forgery in front of the original", refusal.MalformedResponse, func(r, a *etree.Element) {
			unsign(r).InsertChildAt(a.Index(), forge(a))
		}},
		{"forgery behind the original", refusal.MalformedResponse, func(r, a *etree.Element) { unsign(r).AddChild(forge(a)) }},
		{"original wrapped in the forgery", refusal.Unsigned, func(r, a *etree.Element) {
			forged := forge(a)
			unsign(r).AddChild(forged)
			forged.CreateElement("saml:Advice").AddChild(a)
		}},
		{"original wrapped in an extension", refusal.Unsigned, func(r, a *etree.Element) {
			unsign(r).AddChild(forge(a))
			r.CreateElement("samlp:Extensions").AddChild(a)
		}},
		{"original wrapped in its own signature", refusal.BadSignature, func(r, a *etree.Element) {
			forged := promote(a.Copy())
			unsign(r).AddChild(forged)
			forged.SelectElement("Signature").CreateElement("ds:Object").AddChild(unsign(a))
		}},
		{"signed response wrapped in a forged one", refusal.BadSignature, func(r, a *etree.Element) {
			original := unsign(r.Copy())
			r.CreateAttr("ID", "forged")
			promote(unsign(a))
			r.SelectElement("Signature").AddChild(original)
		}},
		{"no assertion", refusal.Incomplete, func(r, a *etree.Element) { unsign(r).RemoveChild(a) }},
		{"error status", refusal.ProviderError, func(r, _ *etree.Element) {
			unsign(r).FindElement("./Status/StatusCode").CreateAttr("Value", saml.StatusResponder)
		}},
	} {
		b, req := begin(g)
		r := g.Maple.Respond(req, pupil)
		c.tamper(r.Element, r.SelectElement("Assertion"))
		t.Log(c.name)
		r.Post(b).Refuses(c.cause).Shows("the front office")
		b.Get(g.Site.URL("/")).Shows("Find your district")
	}
}

func TestSignedButUnfitAssertionsAreRefused(t *testing.T) {
	g := testgate.Start(t)
	confirmation := func(d *draft) *saml.SubjectConfirmationData {
		return d.Assertion.Subject.SubjectConfirmations[0].SubjectConfirmationData
	}
	past, future := g.Clock.Now().Add(-10*time.Minute), g.Clock.Now().Add(10*time.Minute)
	for _, c := range []struct {
		cause *refusal.Cause
		edit  func(*draft)
	}{
		{refusal.AudienceMismatch, func(d *draft) {
			d.Assertion.Conditions.AudienceRestrictions[0].Audience.Value = "https://other.example"
		}},
		{refusal.AudienceMismatch, func(d *draft) { d.Assertion.Conditions.AudienceRestrictions = nil }},
		{refusal.WrongDestination, func(d *draft) { confirmation(d).Recipient = "https://other.example/acs" }},
		{refusal.RequestMismatch, func(d *draft) { confirmation(d).InResponseTo = "" }},
		{refusal.AssertionExpired, func(d *draft) { d.Assertion.Conditions.NotOnOrAfter = past }},
		{refusal.AssertionExpired, func(d *draft) { confirmation(d).NotOnOrAfter = past }},
		{refusal.AssertionExpired, func(d *draft) { d.Assertion.AuthnStatements[0].SessionNotOnOrAfter = &past }},
		{refusal.NotYetValid, func(d *draft) { d.Assertion.Conditions.NotBefore = future }},
		{refusal.IssuerMismatch, func(d *draft) { d.Assertion.Issuer.Value = g.Harbor.URL + "/metadata" }},
		{refusal.WeakSignature, func(d *draft) { d.IDP.SignatureMethod = dsig.RSASHA1SignatureMethod }},
		{refusal.NoAuthnStatement, func(d *draft) { d.Assertion.AuthnStatements = nil }},
		{refusal.NoUserID, func(d *draft) { d.Assertion.Subject.NameID.Format = string(saml.TransientNameIDFormat) }},
	} {
		b, req := begin(g)
		g.Maple.Respond(req, teacher, c.edit).Post(b).Refuses(c.cause)
	}
}

func TestAResponseThatWaitedTooLongIsRefused(t *testing.T) {
	g := testgate.Start(t)
	b, req := begin(g)
	r := g.Maple.Respond(req, teacher)
	g.Clock.Advance(10 * time.Minute)
	r.Post(b).Refuses(refusal.AssertionExpired)
}

func TestAnotherRealmsProviderCannotAnswer(t *testing.T) {
	g := testgate.Start(t)
	b, req := begin(g)
	g.Harbor.Respond(req, teacher).Post(b).Refuses(refusal.UnknownKey)
	// Its key under Maple's name, and Maple's key under another name.
	g.NewDistrict("maple", 1).Respond(req, teacher).Post(b).Refuses(refusal.UnknownKey)
	g.NewDistrict("twin", 0).Respond(req, teacher).Post(b).Refuses(refusal.IssuerMismatch)
}

func TestAResponseWorksOnce(t *testing.T) {
	g := testgate.Start(t)
	b, req := begin(g)
	r := g.Maple.Respond(req, teacher)
	g.Code(gradebook, r.Post(b))
	r.Post(b).Refuses(refusal.LoginUsed)

	thief, other := begin(g)
	r.Post(thief).Refuses(refusal.LoginUsed)
	r.RelayState = other.RelayState
	r.Post(thief).Refuses(refusal.RequestMismatch)
	r.RelayState = ""
	r.Post(thief).Refuses(refusal.Unsolicited)

	used := r.SelectElement("Assertion").SelectAttrValue("ID", "")
	g.Maple.Respond(other, teacher, func(d *draft) { d.Assertion.ID = used }).Post(thief).Refuses(refusal.Replayed)
}

func TestOnlyTheBuiltInKeyMakesAnAdministrator(t *testing.T) {
	g := testgate.Start(t)
	g.AddOperator()
	root, err := g.Accounts.Get(t.Context(), "root")
	must.OK(t, err)
	claim := realms.Asserted{NameID: root.ID, Attributes: []realms.Attribute{
		{Name: "userId", Values: []string{"root"}},
		{Name: "roles", Values: []string{"Operator", "Teacher"}},
		{Name: "tenant", Values: []string{"east"}},
		{Name: "edOrg", Values: []string{"state"}},
		{Name: "isAdmin", Values: []string{"true"}},
	}}

	b := g.Browser()
	page := b.Get(g.Site.URL("/login?realm=admin"))
	req := issuer.Request{ID: page.Find("[name=request]").AttrOr("value", ""), RelayState: page.Find("[name=relay]").AttrOr("value", "")}
	g.Maple.Respond(req, claim).Post(b).Refuses(refusal.UnknownKey)

	got := g.Userinfo(g.Tokens(b, gradebook, claim).AccessToken).OK()
	must.Equal(t, "place", []string{got.Tenant, got.Realm, got.Organization}, []string{"west", "maple", "maple"})
	must.Equal(t, "roles", got.Roles, []string{"Teacher"})
	must.Equal(t, "rights", got.Rights, []roles.Right{roles.AggregateRead, roles.ReadGeneral, roles.ReadPublic})
}

func TestACommentCannotCutANameShort(t *testing.T) {
	g := testgate.Start(t)
	b, req := begin(g)
	r := g.Maple.Respond(req, testgate.Person("head.teacher.impostor", "Teacher"))
	nameID := r.FindElement("./Assertion/Subject/NameID")
	nameID.SetText("head.teacher")
	nameID.CreateComment("")
	nameID.CreateText(".impostor")
	tokens := g.Redeem(gradebook, g.Code(gradebook, r.Post(b)))
	must.Equal(t, "user id", g.Userinfo(tokens.AccessToken).UserID, "head.teacher.impostor")
}

func TestOrdinaryVariationsAreAccepted(t *testing.T) {
	g := testgate.Start(t)
	metadata, err := samlsp.ParseMetadata([]byte(g.Browser().Get(g.Site.URL("/saml/metadata")).Body))
	must.OK(t, err)
	must.Equal(t, "entity id", metadata.EntityID, g.Site.URL("/saml/metadata"))

	for name, respond := range map[string]func(issuer.Request) *response{
		"only the assertion signed": func(req issuer.Request) *response {
			r := g.Maple.Respond(req, teacher)
			unsign(r.Element).RemoveAttr("Destination")
			return r
		},
		"only the response signed": func(req issuer.Request) *response {
			return g.Maple.Respond(req, teacher, func(d *draft) { d.AssertionEl = d.Assertion.Element() })
		},
		"encrypted to our published key": func(req issuer.Request) *response {
			r := g.Maple.Respond(req, teacher, func(d *draft) { d.SPSSODescriptor = &metadata.SPSSODescriptors[0] })
			must.Equal(t, "encrypted", r.SelectElement("EncryptedAssertion") != nil, true)
			return r
		},
		"roles spread over attributes and statements": func(req issuer.Request) *response {
			return g.Maple.Respond(req, testgate.Person("nguyen", "Coach"), func(d *draft) {
				more := saml.Attribute{Name: "roles", Values: []saml.AttributeValue{{Value: "Teacher"}}}
				d.Assertion.AttributeStatements = append(d.Assertion.AttributeStatements, saml.AttributeStatement{Attributes: []saml.Attribute{more}})
			})
		},
	} {
		t.Log(name)
		b, req := begin(g)
		g.Code(gradebook, respond(req).Post(b))
	}

	g.SetMaple(`saml: {allow_sha1: true}`)
	b, req := begin(g)
	g.Code(gradebook, g.Maple.Respond(req, teacher, func(d *draft) { d.IDP.SignatureMethod = dsig.RSASHA1SignatureMethod }).Post(b))
}

func TestThreeHundredRolesKeepCookiesAndTokensSmall(t *testing.T) {
	g := testgate.Start(t)
	many := []string{"Teacher"}
	for i := range 300 {
		many = append(many, fmt.Sprintf("%040d", i))
	}
	b := g.Browser()
	tokens := g.Tokens(b, gradebook, testgate.Person("busy", many...))
	if len(tokens.AccessToken) > 150 || len(tokens.RefreshToken) > 150 || len(tokens.IDToken) > 1200 {
		t.Errorf("large tokens: %s", tokens.Body)
	}
	for _, cookie := range b.Cookies {
		if len(cookie.Value) > 100 {
			t.Errorf("large cookie: %s", cookie)
		}
	}
	g.SetMaple(`role_groups: [{name: Last, roles: ["` + many[300] + `"], rights: [LAST]}]`)
	must.Equal(t, "rights", g.Userinfo(tokens.AccessToken).Rights, []roles.Right{"LAST"})
}

func TestUnreadableResponsesAreRefused(t *testing.T) {
	g := testgate.Start(t)
	b, req := begin(g)
	encode := func(s string) string { return base64.StdEncoding.EncodeToString([]byte(s)) }
	post := func(value string) *testweb.Page {
		return b.Post(g.Maple.URL, g.Site.URL("/saml/acs"), url.Values{"SAMLResponse": {value}, "RelayState": {req.RelayState}})
	}
	for _, value := range []string{
		"", "not base64!", encode("plain text"), encode("<html>"),
		encode(`<!DOCTYPE r [<!ENTITY a "aaaa"><!ENTITY b "&a;&a;">]><r>&b;</r>`),
		encode(strings.Repeat("<a>", 50_000) + strings.Repeat("</a>", 50_000)),
	} {
		post(value).Refuses(refusal.MalformedResponse)
	}
	post(strings.Repeat("A", 1<<20)).Refuses(refusal.TooLarge)

	// None of that has spoilt the login, and white space in the real answer does no harm.
	encoded := g.Maple.Respond(req, teacher).Encoded()
	g.Code(gradebook, post(" "+encoded[:50]+"\r\n\t "+encoded[50:]))
}
