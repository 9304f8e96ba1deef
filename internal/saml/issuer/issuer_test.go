package issuer_test

import (
	"net/http"
	"net/http/httptest"
	"net/url"
	"testing"
	"time"

	"github.com/crewjam/saml"
	"github.com/jonboulle/clockwork"
	dsig "github.com/russellhaering/goxmldsig"

	"github.com/hallpass-sso/hallpass/certs"
	"github.com/hallpass-sso/hallpass/internal/platform/refusal"
	"github.com/hallpass-sso/hallpass/internal/platform/web"
	"github.com/hallpass-sso/hallpass/internal/saml/issuer"
	"github.com/hallpass-sso/hallpass/internal/testing/must"
	"github.com/hallpass-sso/hallpass/realms"
)

// parties is an issuer, and the SAML library acting as the gateway that it serves.
type parties struct {
	issuer  *issuer.Issuer
	gateway *saml.ServiceProvider
	clock   *clockwork.FakeClock
}

func newParties(t *testing.T) parties {
	t.Helper()
	clock := clockwork.NewFakeClock()
	site, err := web.NewSite("https://sso.example", nil)
	must.OK(t, err)
	key, err := certs.NewKey("issuer", clock.Now())
	must.OK(t, err)
	i, err := issuer.New(issuer.Config{URL: "https://idp.example", Gateway: site, Clock: clock})
	must.OK(t, err)
	i = i.With(certs.Only(key))
	return parties{i, &saml.ServiceProvider{
		EntityID: site.URL("/saml/metadata"), AcsURL: url.URL{Scheme: "https", Host: "sso.example", Path: "/saml/acs"},
		IDPMetadata: i.Provider().Descriptor(), Clock: dsig.NewFakeClock(clock),
	}, clock}
}

// request returns the gateway's AuthnRequest, after an edit, as a browser delivers it.
func (p parties) request(t *testing.T, edit func(*saml.AuthnRequest)) *http.Request {
	t.Helper()
	req, err := p.gateway.MakeAuthenticationRequest("https://idp.example/sso", saml.HTTPRedirectBinding, saml.HTTPPostBinding)
	must.OK(t, err)
	req.ID = "id-1"
	edit(req)
	link, err := req.Redirect("a & b", p.gateway)
	must.OK(t, err)
	return httptest.NewRequestWithContext(t.Context(), http.MethodGet, link.String(), nil)
}

func TestAServiceProviderAcceptsTheAnswerToItsRequest(t *testing.T) {
	t.Parallel()
	p := newParties(t)
	req, err := p.issuer.Read(p.request(t, func(r *saml.AuthnRequest) { r.ForceAuthn = new(true) }))
	must.OK(t, err)
	must.Equal(t, "request", req, issuer.Request{ID: "id-1", RelayState: "a & b", Force: true})

	person := realms.Asserted{NameID: "nguyen", Attributes: []realms.Attribute{{Name: "roles", Values: []string{"Teacher", "<Coach>"}}}}
	form, err := p.issuer.Answer(issuer.RequestFromFields(req.Fields()), person, issuer.Login{})
	must.OK(t, err)
	must.Equal(t, "destination and RelayState", []string{form.URL, form.Fields.Get("RelayState")}, []string{"https://sso.example/saml/acs", "a & b"})

	posted := &http.Request{Method: http.MethodPost, URL: &p.gateway.AcsURL, Form: form.Fields, PostForm: form.Fields}
	assertion, err := p.gateway.ParseResponse(posted, []string{"id-1"})
	must.OK(t, err)
	values := assertion.AttributeStatements[0].Attributes[0].Values
	must.Equal(t, "asserted", []string{assertion.Subject.NameID.Value, values[0].Value, values[1].Value}, []string{"nguyen", "Teacher", "<Coach>"})
}

func TestAnAnswerGoesOnlyToTheServiceProvidersOwnConsumer(t *testing.T) {
	t.Parallel()
	p := newParties(t)
	for _, edit := range []func(*saml.AuthnRequest){
		func(r *saml.AuthnRequest) { r.Issuer.Value = "https://other.example/metadata" },
		func(r *saml.AuthnRequest) { r.AssertionConsumerServiceURL = "https://other.example/acs" },
		func(r *saml.AuthnRequest) { r.Destination = "https://other.example/sso" },
	} {
		_, err := p.issuer.Read(p.request(t, edit))
		must.Be(t, err, refusal.BadRequest)
		_, err = p.issuer.Check(p.request(t, edit))
		must.Be(t, err, refusal.BadSAMLRequest)
	}
	_, err := p.issuer.NewResponse(issuer.Request{}, "https://other.example/acs")
	must.Be(t, err, refusal.BadSAMLRequest)
	_, err = p.issuer.Sender(httptest.NewRequestWithContext(t.Context(), http.MethodGet, "/sso?SAMLRequest=AAAA", nil))
	must.Be(t, err, refusal.BadRequest)
}

func TestAnOldRequestPassesFromTheGatewayButNotFromAnApp(t *testing.T) {
	t.Parallel()
	p := newParties(t)
	r := p.request(t, func(*saml.AuthnRequest) {})
	_, err := p.issuer.Check(r)
	must.OK(t, err)
	p.clock.Advance(time.Hour)
	_, err = p.issuer.Read(r)
	must.OK(t, err)
	_, err = p.issuer.Check(r)
	must.Be(t, err, refusal.BadSAMLRequest)
}
