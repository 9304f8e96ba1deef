package logout_test

import (
	"encoding/base64"
	"net/http"
	"net/url"
	"strings"
	"testing"
	"testing/synctest"

	"github.com/beevik/etree"
	"github.com/crewjam/saml"
	dsig "github.com/russellhaering/goxmldsig"

	"github.com/hallpass-sso/hallpass/internal/platform/web"
	"github.com/hallpass-sso/hallpass/internal/saml/singlelogout"
	"github.com/hallpass-sso/hallpass/internal/testing/must"
	"github.com/hallpass-sso/hallpass/realms"
)

// district is the logout half of Maple's provider.
type district struct {
	*saml.ServiceProvider
	asked  []*saml.LogoutRequest
	lastID string
}

func withSingleLogout(d *district) func(*scene) {
	return func(s *scene) {
		provider := s.Maple.Provider()
		provider.Logout = singlelogout.Endpoints(s.Maple.URL + "/slo")
		s.WriteMetadata("maple.xml", provider)
		s.SetMaple(`saml: {metadata_file: maple.xml}`)

		doc, err := realms.ReadMetadata(s.t.Context(), strings.NewReader(s.Browser().Get(s.Site.URL("/saml/metadata")).Body))
		must.OK(s.t, err)
		gateway, err := doc.Service()
		must.OK(s.t, err)
		d.ServiceProvider = &saml.ServiceProvider{
			EntityID: provider.EntityID, SloURL: url.URL{Scheme: "https", Host: "maple.example", Path: "/slo"},
			Key: s.Maple.Key.Private, Certificate: s.Maple.Key.Certificate, SignatureMethod: dsig.RSASHA256SignatureMethod,
			IDPMetadata: realms.Provider{EntityID: gateway.EntityID, Certificates: gateway.Certificates, Logout: gateway.Logout}.Descriptor(),
			Clock:       dsig.NewFakeClock(s.Clock), IgnoreCertificateExpiry: true,
		}
		s.Serve("maple.example", func(w http.ResponseWriter, r *http.Request) {
			if r.URL.Path != "/slo" || !r.URL.Query().Has("SAMLRequest") {
				return
			}
			req, err := d.ValidateLogoutRequest(r)
			must.OK(s.t, err)
			d.asked = append(d.asked, req)
			back, err := d.MakeRedirectLogoutResponse(req.ID, r.FormValue("RelayState"))
			must.OK(s.t, err)
			web.Redirect(w, back.String())
		})
	}
}

func (d *district) link(t *testing.T, nameID, index string) string {
	t.Helper()
	link, err := d.MakeRedirectLogoutRequest(nameID, "relay", saml.WithSessionIndex(index), func(req *saml.LogoutRequest) { d.lastID = req.ID })
	must.OK(t, err)
	return link.String()
}

func TestTheProviderIsSignedOutToo(t *testing.T) {
	t.Parallel()
	synctest.Test(t, func(t *testing.T) {
		var d district
		s := newScene(t, withSingleLogout(&d))
		s.signOut().Shows("All your apps know")
		s.isOver(1, 1)
		must.Equal(t, "NameID at the provider", d.asked[0].NameID.Value, teacher.NameID)
		must.Equal(t, "ForceAuthn", s.forced(), false)

		s.SetMaple(`saml: {skip_logout: true}`)
		s.Tokens(s.b, gradebook, teacher)
		s.signOut().Shows("The sign-in page of Maple Falls")
		must.Equal(t, "requests to the provider", len(d.asked), 1)
		must.Equal(t, "ForceAuthn", s.forced(), true)
	})
}

func TestALogoutBegunAtTheProvider(t *testing.T) {
	t.Parallel()
	synctest.Test(t, func(t *testing.T) {
		var d district
		s := newScene(t, withSingleLogout(&d))
		link := d.link(t, teacher.NameID, "")
		page := s.b.Get(link).IsAt(s.Maple.URL + "/slo")
		_, err := d.ParseLogoutResponse(&http.Request{URL: page.URL}, []string{d.lastID})
		must.OK(t, err)
		must.Equal(t, "RelayState", page.URL.Query().Get("RelayState"), "relay")
		must.Equal(t, "requests to the provider", len(d.asked), 0)
		s.isOver(1, 1)

		t.Log("a repeat ends no later session")
		tokens := s.Tokens(s.b, gradebook, teacher)
		s.b.Get(link).Shows("Sign out?")
		s.Userinfo(tokens.AccessToken).OK()
	})
}

func TestTheProviderNeedsNoCookies(t *testing.T) {
	t.Parallel()
	synctest.Test(t, func(t *testing.T) {
		var d district
		s := newScene(t, withSingleLogout(&d))
		req, err := d.MakeLogoutRequest(s.Site.URL("/saml/slo"), teacher.NameID)
		must.OK(t, err)
		doc, err := etree.NewDocumentWithRoot(req.Element()).WriteToBytes()
		must.OK(t, err)
		s.Browser().Post(s.Maple.URL, req.Destination, url.Values{"SAMLRequest": {base64.StdEncoding.EncodeToString(doc)}}).IsAt(s.Maple.URL + "/slo?SAMLResponse")
		s.bothHear()
	})
}

func TestAProviderEndsOnlyWhatItNamesInItsOwnRealms(t *testing.T) {
	t.Parallel()
	synctest.Test(t, func(t *testing.T) {
		var d district
		s := newScene(t, withSingleLogout(&d))
		s.b.Get(d.link(t, "someone else", "")).IsAt(s.Maple.URL)
		s.b.Get(d.link(t, teacher.NameID, "another session")).IsAt(s.Maple.URL)
		unsigned, _, _ := strings.Cut(d.link(t, teacher.NameID, ""), "&SigAlg")
		s.b.Get(unsigned).Shows("Sign out?")
		s.Browser().Get(unsigned)

		t.Log("Harbor claims Maple's entity ID, with a key of its own")
		claim := s.Harbor.Provider()
		claim.EntityID, claim.Logout = d.EntityID, singlelogout.Endpoints(s.Harbor.URL+"/slo")
		s.WriteMetadata("harbor.xml", claim)
		s.Apply(`tenants: [{id: west, realms: [{id: harbor, saml: {metadata_file: harbor.xml}}]}]`)
		d.Key, d.Certificate = s.Harbor.Key.Private, s.Harbor.Key.Certificate
		s.b.Get(d.link(t, teacher.NameID, "")).IsAt(s.Harbor.URL)
		s.Userinfo(s.tokens.AccessToken).OK()
	})
}
