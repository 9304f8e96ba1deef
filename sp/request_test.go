package sp_test

import (
	"net/http"
	"strings"
	"testing"

	"github.com/crewjam/saml"
	"github.com/crewjam/saml/samlsp"

	"github.com/hallpass-sso/hallpass/internal/saml/issuer"
	"github.com/hallpass-sso/hallpass/internal/testing/must"
	"github.com/hallpass-sso/hallpass/internal/testing/testgate"
)

type oneService struct{ *saml.EntityDescriptor }

func (s oneService) GetServiceProvider(*http.Request, string) (*saml.EntityDescriptor, error) {
	return s.EntityDescriptor, nil
}

func TestRequestsSuitTheProvider(t *testing.T) {
	g := testgate.Start(t)
	ours, err := samlsp.ParseMetadata([]byte(g.Browser().Get(g.Site.URL("/saml/metadata")).Body))
	must.OK(t, err)

	for _, c := range []struct{ post, signed bool }{{false, false}, {false, true}, {true, false}, {true, true}} {
		provider := g.Maple.Provider()
		provider.PostURL += "?tenant=a%20b"
		provider.RedirectURL, provider.WantsSignedRequests = provider.PostURL, c.signed
		if c.post {
			provider.RedirectURL = ""
		}
		g.WriteMetadata("changed.xml", provider)
		g.SetMaple(`saml: {metadata_file: changed.xml}`)

		b := g.Browser()
		page := b.Get(g.Link(gradebook, "realm", "maple", "state", strings.Repeat("s", 2000)))
		arrived := &http.Request{Method: http.MethodGet}
		if c.post {
			page = page.Click("Continue")
			arrived.Method, arrived.Form, arrived.PostForm = http.MethodPost, page.Posted, page.Posted
		}
		arrived.URL = page.IsAt(provider.PostURL).URL

		sso, err := page.URL.Parse(provider.PostURL)
		must.OK(t, err)
		idp := &saml.IdentityProvider{SSOURL: *sso, WantAuthnRequestsSigned: c.signed, ServiceProviderProvider: oneService{ours}}
		req, err := saml.NewIdpAuthnRequest(idp, arrived)
		must.OK(t, err)
		must.OK(t, req.Validate())
		must.Equal(t, "signed", strings.Contains(string(req.RequestBuffer), "SignatureValue") || page.URL.Query().Has("Signature"), c.signed)
		if len(req.RelayState) > 80 || req.Request.RequestedAuthnContext != nil || req.Request.ForceAuthn != nil {
			t.Errorf("RelayState %q with %s", req.RelayState, req.RequestBuffer)
		}

		landed := g.Maple.Respond(issuer.Request{ID: req.Request.ID, RelayState: req.RelayState}, teacher).Post(b)
		must.Equal(t, "length of state", len(landed.IsAt(gradebook.RedirectURI).URL.Query().Get("state")), 2000)
	}
}
