package sp

import (
	"bytes"
	"cmp"
	"compress/flate"
	"encoding/base64"
	"net/http"
	"net/url"
	"sync"

	"github.com/beevik/etree"
	"github.com/crewjam/saml"
	dsig "github.com/russellhaering/goxmldsig"

	"github.com/hallpass-sso/hallpass/internal/core/login"
	"github.com/hallpass-sso/hallpass/internal/platform/web"
)

// Send takes the browser to the realm's provider with an AuthnRequest, by redirect if the
// provider allows it. The RelayState is the login's id.
func (p *Provider) Send(w http.ResponseWriter, r *http.Request, a login.Attempt) error {
	e, err := p.expectation(r.Context(), a)
	if err != nil {
		return err
	}
	sp := e.library()
	if e.Provider.WantsSignedRequests {
		sp.SignatureMethod = dsig.RSASHA256SignatureMethod
	}
	if a.Force {
		sp.ForceAuthn = &a.Force
	}
	endpoint := sp.IDPMetadata.IDPSSODescriptors[0].SingleSignOnServices[0]
	// Naming the redirect binding here keeps the library from signing before the ID is ours.
	req, err := sp.MakeAuthenticationRequest(endpoint.Location, saml.HTTPRedirectBinding, saml.HTTPPostBinding)
	if err != nil {
		return err
	}
	req.ID = e.RequestID

	if endpoint.Binding == saml.HTTPRedirectBinding && sp.SignatureMethod == "" {
		return redirect(w, req, a.ID)
	}
	if endpoint.Binding == saml.HTTPRedirectBinding {
		to, err := req.Redirect(a.ID, sp)
		if err == nil {
			web.Redirect(w, to.String())
		}
		return err
	}
	if sp.SignatureMethod != "" {
		if err := sp.SignAuthnRequest(req); err != nil {
			return err
		}
	}
	doc, err := etree.NewDocumentWithRoot(req.Element()).WriteToBytes()
	if err != nil {
		return err
	}
	return p.c.Site.Forward(w, web.Form{URL: endpoint.Location, Fields: url.Values{
		"SAMLRequest": {base64.StdEncoding.EncodeToString(doc)},
		"RelayState":  {a.ID},
	}})
}

// The library makes a compressor, of over a megabyte, for each request: a tenth of a login's cost.
var compressors = sync.Pool{New: func() any {
	z, _ := flate.NewWriter(nil, flate.BestSpeed) // only a wrong level is an error
	return z
}}

// redirect is the HTTP-Redirect binding for a request that needs no signature.
func redirect(w http.ResponseWriter, req *saml.AuthnRequest, relayState string) error {
	var packed bytes.Buffer
	z := compressors.Get().(*flate.Writer)
	defer compressors.Put(z)
	z.Reset(&packed)
	_, err := etree.NewDocumentWithRoot(req.Element()).WriteTo(z)
	if err = cmp.Or(err, z.Close()); err == nil {
		to := web.WithQuery(req.Destination, url.Values{"SAMLRequest": {base64.StdEncoding.EncodeToString(packed.Bytes())}})
		web.Redirect(w, web.WithQuery(to, url.Values{"RelayState": {relayState}}))
	}
	return err
}
