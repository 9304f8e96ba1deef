package sp_test

import (
	"encoding/base64"
	"encoding/json"
	"fmt"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/crewjam/saml"
	"github.com/crewjam/saml/samlsp"
	dsig "github.com/russellhaering/goxmldsig"

	"github.com/hallpass-sso/hallpass/internal/admin"
	"github.com/hallpass-sso/hallpass/internal/platform/refusal"
	"github.com/hallpass-sso/hallpass/internal/registry/diagnosis"
	"github.com/hallpass-sso/hallpass/internal/saml/issuer"
	"github.com/hallpass-sso/hallpass/internal/testing/must"
	"github.com/hallpass-sso/hallpass/internal/testing/testgate"
	"github.com/hallpass-sso/hallpass/internal/testing/testweb"
	"github.com/hallpass-sso/hallpass/realms"
	"github.com/hallpass-sso/hallpass/roles"
)

func ourMetadata(t *testing.T, g *testgate.Gateway) *saml.SPSSODescriptor {
	t.Helper()
	metadata, err := samlsp.ParseMetadata([]byte(g.Browser().Get(g.Site.URL("/saml/metadata")).Body))
	must.OK(t, err)
	return &metadata.SPSSODescriptors[0]
}

// encryptTo has the provider encrypt to the service provider's key, with one algorithm.
func encryptTo(role *saml.SPSSODescriptor, algorithm string) func(*draft) {
	return func(d *draft) {
		only := *role
		only.KeyDescriptors = []saml.KeyDescriptor{role.KeyDescriptors[0]}
		only.KeyDescriptors[0].EncryptionMethods = []saml.EncryptionMethod{{Algorithm: algorithm}}
		d.SPSSODescriptor = &only
	}
}

const (
	gcm128 = "http://www.w3.org/2009/xmlenc11#aes128-gcm"
	gcm256 = "http://www.w3.org/2009/xmlenc11#aes256-gcm"
	cbc256 = "http://www.w3.org/2001/04/xmlenc#aes256-cbc"
)

type provocation struct {
	cause   *refusal.Cause
	respond func(issuer.Request) *response
	says    []string // the diagnosis does
}

func provocations(t *testing.T, g *testgate.Gateway) []provocation {
	t.Helper()
	with := func(edits ...func(*draft)) func(issuer.Request) *response {
		return func(req issuer.Request) *response { return g.Maple.Respond(req, teacher, edits...) }
	}
	then := func(respond func(issuer.Request) *response, tamper func(*response)) func(issuer.Request) *response {
		return func(req issuer.Request) *response {
			r := respond(req)
			tamper(r)
			return r
		}
	}
	as := func(person realms.Asserted) func(issuer.Request) *response {
		return func(req issuer.Request) *response { return g.Maple.Respond(req, person) }
	}
	shifted := func(by time.Duration) func(*draft) {
		return func(d *draft) { d.Now, d.Assertion.IssueInstant = d.Now.Add(by), d.Now.Add(by) }
	}
	clock := func(by time.Duration) string { return g.Clock.Now().Add(by).UTC().Format("2006-01-02T15:04:05") }
	fingerprint := func(d *testgate.District) string { return realms.Describe(d.Key.Certificate.Raw)[0].SHA256 }
	stranger := *ourMetadata(t, g)
	stranger.KeyDescriptors = []saml.KeyDescriptor{realms.SigningKey(g.Harbor.Key.Certificate.Raw)}
	stranger.KeyDescriptors[0].Use = "encryption"

	return []provocation{
		{refusal.UnknownKey, func(req issuer.Request) *response { return g.NewDistrict("maple", 1).Respond(req, teacher) }, []string{fingerprint(g.Maple), fingerprint(g.Harbor), "follows new keys"}},
		{refusal.BadSignature, then(with(), func(r *response) { promote(r.SelectElement("Assertion")) }), []string{"Checking the signature", "filtering proxy"}},
		{refusal.Unsigned, then(with(), func(r *response) { unsign(unsign(r.Element).SelectElement("Assertion")) }), []string{"on neither"}},
		{refusal.WeakSignature, with(func(d *draft) { d.IDP.SignatureMethod = dsig.RSASHA1SignatureMethod }), []string{"#rsa-sha1", "RSA-SHA256"}},
		{refusal.UnsignedCBC, then(with(encryptTo(ourMetadata(t, g), cbc256)), func(r *response) { unsign(r.Element) }), []string{"aes256-cbc", "sign the response as well"}},
		{refusal.DecryptionFailed, with(encryptTo(&stranger, gcm128)), []string{fingerprint(g.Harbor), "encryption certificate"}},
		{refusal.IssuerMismatch, with(func(d *draft) { d.Assertion.Issuer.Value = "urn:other" }), []string{"https://maple.example/metadata", "urn:other"}},
		{
			refusal.AudienceMismatch, with(func(d *draft) {
				d.Assertion.Conditions.AudienceRestrictions[0].Audience.Value = "https://sso.example/<b>"
			}),
			[]string{"https://sso.example/saml/metadata", "https://sso.example/<b>"},
		},
		{
			refusal.WrongDestination, with(func(d *draft) { d.ACSEndpoint = &saml.IndexedEndpoint{Location: "http://sso.example/acs"} }),
			[]string{"https://sso.example/saml/acs", "http://sso.example/acs"},
		},
		{refusal.RequestMismatch, with(func(d *draft) { d.Request.ID = "id-other" }), []string{"this login's request", "another request"}},
		{refusal.AssertionExpired, with(shifted(-10 * time.Minute)), []string{clock(0), clock(-10 * time.Minute), "NTP"}},
		{refusal.NotYetValid, with(shifted(10 * time.Minute)), []string{clock(0), clock(10 * time.Minute), "NTP"}},
		{refusal.NoNameID, with(func(d *draft) { d.Assertion.Subject.NameID = nil }), []string{"send a NameID"}},
		{refusal.NoAuthnStatement, with(func(d *draft) { d.Assertion.AuthnStatements = nil }), []string{"include an AuthnStatement", "Conditions, AttributeStatement"}},
		{refusal.Incomplete, with(func(d *draft) { d.Assertion.Conditions = nil }), []string{"has no Conditions"}},
		{refusal.MalformedResponse, then(with(), func(r *response) { unsign(r.Element).AddChild(r.SelectElement("Assertion").Copy()) }), []string{"Assertion, Assertion"}},
		{refusal.NoUserID, with(func(d *draft) { d.Assertion.Subject.NameID.Format = string(saml.TransientNameIDFormat) }), []string{"mail, roles, a transient NameID"}},
		{refusal.ProviderError, then(with(), deny), []string{"Responder, RequestDenied, AADSTS50105", "assigned to the app"}},
		{refusal.Unsolicited, then(with(), func(r *response) { r.RelayState = "" }), []string{"/?realm=maple", "at the provider"}},
		{refusal.NoRoleGroup, as(testgate.Person("cook", "Kitchen")), []string{"Turning roles into rights", "Educator, Teacher", "Kitchen"}},
		{refusal.TooManyGroups, as(testgate.Person("busy").WithGroupsWithheld()), []string{"only the groups that are assigned"}},
	}
}

func deny(r *response) {
	status := unsign(r.Element).SelectElement("Status")
	status.SelectElement("StatusCode").CreateAttr("Value", saml.StatusResponder)
	status.SelectElement("StatusCode").CreateElement("samlp:StatusCode").CreateAttr("Value", saml.StatusRequestDenied)
	status.CreateElement("samlp:StatusMessage").SetText("AADSTS50105")
}

func TestEachFailureIsExplainedUnderItsReference(t *testing.T) {
	g := testgate.Start(t)
	remy, outsider := g.NewAdmin("remy", "west/maple", roles.RealmAdmin), g.NewAdmin("other", "west/harbor", roles.RealmAdmin)
	for _, c := range provocations(t, g) {
		b, req := begin(g)
		r := c.respond(req)
		reference := r.Post(b).Refuses(c.cause).Words("#reference")
		page := remy.Open("/audit?q=" + url.QueryEscape(reference)).Click(c.cause.Code).Shows(append(c.says, "It failed at", "What to change")...)
		outsider.Do("GET /audit/" + reference + "/trace").Fails(refusal.NotFound)

		kept := page.Body + remy.Do("GET /audit/"+reference+"/trace").OK().Body + g.Log.String()
		secrets := []string{req.RelayState, r.Encoded()[:40], "nguyen@school.example"}
		for _, el := range append(r.FindElements("//SignatureValue"), r.FindElements("//CipherValue")...) {
			secrets = append(secrets, el.Text()[:20])
		}
		for _, secret := range secrets {
			if strings.Contains(kept, secret) {
				t.Errorf("the trace of %s holds %q", c.cause.Code, secret)
			}
		}
	}
}

func TestAnErrorStatusIsPutInPlainWords(t *testing.T) {
	g := testgate.Start(t)
	b, req := begin(g)
	r := g.Maple.Respond(req, teacher)
	deny(r)
	page := r.Post(b).Shows("Your district has not given you access to this service")
	must.Equal(t, "the provider's unsigned words are shown", strings.Contains(page.Body, "AADSTS"), false)
	g.Code(gradebook, g.Maple.SignIn(b, page.Click("Try again"), teacher))
}

func TestAdviceIsInTheVendorsTerms(t *testing.T) {
	g := testgate.Start(t)
	remy := g.NewAdmin("remy", "west/maple", roles.RealmAdmin)
	for entityID, want := range map[string]string{
		"https://sts.windows.net/1234/":                "In Entra ID: Single sign-on › Basic SAML Configuration › Identifier (Entity ID)",
		"http://fs.school.example/adfs/services/trust": "In AD FS: the relying party trust's Properties › Identifiers",
		"https://accounts.google.com/o/saml2?idpid=1":  "In Google Workspace: the app's Service provider details › Entity ID",
		"http://www.okta.com/exk1":                     "In Okta: SAML Settings › Audience URI",
		"https://idp.school.example/idp/shibboleth":    "In Shibboleth: the entityID",
	} {
		provider := g.Maple.Provider()
		provider.EntityID = entityID
		g.WriteMetadata("vendor.xml", provider)
		g.SetMaple(`saml: {metadata_file: vendor.xml}`)
		b, req := begin(g)
		r := g.Maple.Respond(req, teacher, func(d *draft) {
			d.Assertion.Issuer.Value, d.Assertion.Conditions.AudienceRestrictions = entityID, nil
		})
		unsign(r.Element).RemoveChild(r.SelectElement("Issuer"))
		remy.Open("/audit/" + r.Post(b).Refuses(refusal.AudienceMismatch).Words("#reference")).Shows(want)
	}
}

func TestTracesAreBoundedInNumberAndAge(t *testing.T) {
	g := testgate.Start(t)
	remy := g.NewAdmin("remy", "west/maple", roles.RealmAdmin)
	b, req := begin(g)
	var references []string
	for range 201 {
		g.Clock.Advance(time.Millisecond)
		huge := base64.StdEncoding.EncodeToString(fmt.Appendf(nil, "<%s/>", strings.Repeat("a", 5000)))
		references = append(references, b.Post(g.Maple.URL, g.Site.URL("/saml/acs"), url.Values{"SAMLResponse": {huge}, "RelayState": {req.RelayState}}).Words("#reference"))
	}
	remy.Do("GET /audit/" + references[0] + "/trace").Fails(refusal.NotFound)
	stored, err := json.Marshal(testgate.Decode[diagnosis.Trace](remy.Do("GET /audit/" + references[1] + "/trace")))
	must.OK(t, err)
	must.Equal(t, "the trace is small", len(stored) < 2000, true)

	g.Clock.Advance(15 * 24 * time.Hour)
	must.OK(t, g.Admin.Sweep(t.Context(), admin.Sweep{}))
	remy.Do("GET /audit/" + references[200] + "/trace").Fails(refusal.NotFound)
	remy.Do("GET /audit/" + references[200]).OK()
}

func TestFailuresOutsideTheResponseAreExplainedToo(t *testing.T) {
	g := testgate.Start(t)
	remy := g.NewAdmin("remy", "west/maple", roles.RealmAdmin)
	explains := func(refused *testweb.Page, cause *refusal.Cause, says string) {
		t.Helper()
		remy.Open("/audit/"+refused.Refuses(cause).Words("#reference")).Shows("What to change", says)
	}
	b, req := begin(g)
	first := g.Maple.Respond(req, teacher)
	explains(first.Post(g.Browser()), refusal.WrongBrowser, "allow cookies")
	explains(first.Post(b), refusal.LoginUsed, "Back button")

	b, req = begin(g)
	sameID := func(d *draft) { d.Assertion.ID = first.SelectElement("Assertion").SelectAttrValue("ID", "") }
	explains(g.Maple.Respond(req, teacher, sameID).Post(b), refusal.Replayed, "sent an answer twice")
	g.Clock.Advance(61 * time.Minute)
	explains(g.Maple.Respond(req, teacher).Post(b), refusal.LoginExpired, "over an hour")

	g.Tokens(b, gradebook, teacher)
	for _, c := range []struct {
		change string
		cause  *refusal.Cause
		says   string
	}{
		{`tenants: [{id: west, approvals: []}]`, refusal.AppNotApproved, "District Administrator"},
		{`apps: [{client_id: gradebook, everywhere: false}]`, refusal.AppNotEnabled, "developer to enable"},
		{`tenants: [{id: west, realms: [{id: maple, disabled: true}]}]`, refusal.Disabled, "Enable the realm"},
	} {
		g.Apply(c.change)
		explains(b.Get(g.Link(gradebook)), c.cause, c.says)
	}
}
