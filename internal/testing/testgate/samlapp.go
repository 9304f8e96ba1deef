package testgate

import (
	"cmp"
	"encoding/xml"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"sync"

	"github.com/crewjam/saml"
	dsig "github.com/russellhaering/goxmldsig"

	"github.com/hallpass-sso/hallpass/internal/platform/web"
	"github.com/hallpass-sso/hallpass/internal/registry/apps"
	"github.com/hallpass-sso/hallpass/internal/testing/must"
	"github.com/hallpass-sso/hallpass/internal/testing/testenv"
	"github.com/hallpass-sso/hallpass/internal/testing/testweb"
)

// SAMLApp is an app that speaks SAML, approved in Maple. It serves https://ID.example.
type SAMLApp struct {
	*saml.ServiceProvider
	ID, URL string

	mu        sync.Mutex
	assertion *saml.Assertion
	failure   error
	logouts   []*saml.LogoutRequest
	status    saml.Status

	g *Gateway
}

// NewSAMLApp registers a SAML app, after any edits. Keys are further keys of the set-up file.
func (g *Gateway) NewSAMLApp(id, keys string, edits ...func(*saml.ServiceProvider)) *SAMLApp {
	g.t.Helper()
	key, err := districtKeys[1]()
	must.OK(g.t, err)
	a := &SAMLApp{ID: id, URL: "https://" + id + ".example", g: g}
	base, err := url.Parse(a.URL)
	must.OK(g.t, err)
	base.Path = "/"
	a.ServiceProvider = &saml.ServiceProvider{
		MetadataURL: *base.JoinPath("metadata"), AcsURL: *base.JoinPath("acs"), SloURL: *base.JoinPath("slo"),
		Key: key.Private, Certificate: key.Certificate, SignatureMethod: dsig.RSASHA256SignatureMethod,
		LogoutBindings: []string{saml.HTTPRedirectBinding}, AuthnNameIDFormat: saml.UnspecifiedNameIDFormat,
		AllowIDPInitiated: true, IgnoreCertificateExpiry: true, Clock: dsig.NewFakeClock(g.Clock), IDPMetadata: &saml.EntityDescriptor{},
	}
	must.OK(g.t, xml.Unmarshal([]byte(g.Browser().Get(g.Site.URL("/idp/metadata")).Body), a.IDPMetadata))
	for _, edit := range edits {
		edit(a.ServiceProvider)
	}
	metadata, err := xml.Marshal(a.Metadata())
	must.OK(g.t, err)
	testenv.WriteFile(g.t, g.Dir, id+".xml", string(metadata))
	g.Apply(fmt.Sprintf(`apps: [{client_id: %[1]s, name: App %[1]s, saml_metadata_file: %[1]s.xml, %s}]`, id, keys))
	g.Approve(id)
	g.Serve(base.Host, a.ServeHTTP)
	return a
}

// Approve approves an app in Maple.
func (g *Gateway) Approve(clientID string) {
	g.t.Helper()
	realm, err := g.Realms.Get(g.t.Context(), "maple")
	must.OK(g.t, err)
	must.OK(g.t, g.Admin.CommandLine(nil).Approve(g.t.Context(), apps.Pair{App: clientID, Organization: realm.Organization}, true))
}

func (a *SAMLApp) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	a.mu.Lock()
	defer a.mu.Unlock()
	if a.failure = r.ParseForm(); a.failure != nil {
		return
	}
	switch {
	case r.URL.Path == "/acs":
		a.assertion, a.failure = a.ParseResponse(r, []string{"id-asked"})
	case r.Form.Has("SAMLResponse"):
		var response *saml.LogoutResponse
		if response, a.failure = a.ParseLogoutResponse(r, []string{"id-asked"}); a.failure == nil {
			a.status = response.Status
		}
	case r.Form.Has("SAMLRequest"):
		var req *saml.LogoutRequest
		if req, a.failure = a.ValidateLogoutRequest(r); a.failure != nil {
			return
		}
		a.logouts = append(a.logouts, req)
		var back *url.URL
		if back, a.failure = a.MakeRedirectLogoutResponse(req.ID, r.Form.Get("RelayState")); a.failure == nil {
			web.Redirect(w, back.String())
		}
	}
}

// Link returns the app's login link, after any edits to its request.
func (a *SAMLApp) Link(edits ...func(*saml.AuthnRequest)) string {
	a.g.t.Helper()
	req, err := a.MakeAuthenticationRequest(a.g.Site.URL("/idp/sso"), saml.HTTPRedirectBinding, saml.HTTPPostBinding)
	must.OK(a.g.t, err)
	req.ID = "id-asked"
	for _, edit := range edits {
		edit(req)
	}
	link, err := req.Redirect("relay & state", a.ServiceProvider)
	must.OK(a.g.t, err)
	return link.String()
}

// Take has the browser post the answer on a page, and returns what the app makes of it.
func (a *SAMLApp) Take(p *testweb.Page) (*saml.Assertion, error) {
	a.g.t.Helper()
	p.Click("Continue").IsAt(a.URL + "/acs")
	a.mu.Lock()
	defer a.mu.Unlock()
	if invalid, ok := errors.AsType[*saml.InvalidResponseError](a.failure); ok {
		return nil, invalid.PrivateErr
	}
	return a.assertion, a.failure
}

// Enter is [SAMLApp.Take] for a browser that is signed in.
func (a *SAMLApp) Enter(b *testweb.Browser, edits ...func(*saml.AuthnRequest)) *saml.Assertion {
	a.g.t.Helper()
	assertion, err := a.Take(b.Get(a.Link(edits...)))
	must.OK(a.g.t, err)
	return assertion
}

// LogoutLink returns the link by which the app signs the subject of an assertion out.
func (a *SAMLApp) LogoutLink(of *saml.Assertion) string {
	a.g.t.Helper()
	link, err := a.MakeRedirectLogoutRequest(of.Subject.NameID.Value, "relay & state",
		saml.WithSessionIndex(of.AuthnStatements[0].SessionIndex), func(req *saml.LogoutRequest) { req.ID = "id-asked" })
	must.OK(a.g.t, err)
	return link.String()
}

// Logouts returns the requests that the app has accepted.
func (a *SAMLApp) Logouts() []*saml.LogoutRequest {
	a.mu.Lock()
	defer a.mu.Unlock()
	return slices.Clone(a.logouts)
}

// Answered returns the innermost status with which its own logout was answered.
func (a *SAMLApp) Answered() string {
	a.mu.Lock()
	defer a.mu.Unlock()
	return cmp.Or(a.status.StatusCode.StatusCode, &a.status.StatusCode).Value
}
