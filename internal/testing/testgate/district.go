package testgate

import (
	"encoding/base64"
	"encoding/xml"
	"net/http"
	"net/url"
	"sync"
	"time"

	"github.com/beevik/etree"
	"github.com/crewjam/saml"

	"github.com/hallpass-sso/hallpass/certs"
	"github.com/hallpass-sso/hallpass/internal/saml/issuer"
	"github.com/hallpass-sso/hallpass/internal/testing/must"
	"github.com/hallpass-sso/hallpass/internal/testing/testenv"
	"github.com/hallpass-sso/hallpass/internal/testing/testweb"
	"github.com/hallpass-sso/hallpass/realms"
)

func lazyKey() func() (certs.Key, error) {
	return sync.OnceValues(func() (certs.Key, error) { return certs.NewKey("district", time.Now()) })
}

var districtKeys = []func() (certs.Key, error){lazyKey(), lazyKey()}

// District is a SAML identity provider that says whatever a test wants.
type District struct {
	*issuer.Issuer
	URL string
	Key certs.Key

	g *Gateway
}

// NewDistrict returns the provider https://NAME.example, which signs with key 0 or key 1. Its
// metadata is in NAME.xml.
func (g *Gateway) NewDistrict(name string, key int) *District {
	g.t.Helper()
	d := &District{URL: "https://" + name + ".example", g: g}
	var err error
	d.Key, err = districtKeys[key]()
	must.OK(g.t, err)
	d.Issuer, err = issuer.New(issuer.Config{URL: d.URL, Gateway: g.Site, Clock: g.Clock})
	must.OK(g.t, err)
	d.Issuer = d.With(certs.Only(d.Key))
	g.WriteMetadata(name+".xml", d.Provider())
	return d
}

// WriteMetadata leaves a provider's metadata where set-up files find it.
func (g *Gateway) WriteMetadata(name string, p realms.Provider) {
	g.t.Helper()
	metadata, err := xml.Marshal(p.Descriptor())
	must.OK(g.t, err)
	testenv.WriteFile(g.t, g.Dir, name, string(metadata))
}

// Person returns what a district might assert of someone.
func Person(id string, roles ...string) realms.Asserted {
	return realms.Asserted{NameID: id, Attributes: []realms.Attribute{
		{Name: "givenName", Values: []string{"Thea"}},
		{Name: "sn", Values: []string{id}},
		{Name: "mail", Values: []string{id + "@school.example"}},
		{Name: "roles", Values: roles},
	}}
}

// Teacher is the usual person.
var Teacher = Person("nguyen", "Teacher")

// Request returns the AuthnRequest with which a browser has arrived at the district.
func (d *District) Request(p *testweb.Page) issuer.Request {
	d.g.t.Helper()
	r := &http.Request{Method: http.MethodGet, URL: p.IsAt(d.URL).URL}
	if p.Posted != nil {
		r.Method, r.Form, r.PostForm = http.MethodPost, p.Posted, p.Posted
	}
	req, err := d.Read(r)
	must.OK(d.g.t, err)
	return req
}

// Response is a signed SAML response, which a test may tamper with before it is posted.
type Response struct {
	*etree.Element
	RelayState string

	from *District
}

// Respond signs a response and its assertion, after any edits.
func (d *District) Respond(req issuer.Request, person realms.Asserted, edits ...func(*saml.IdpAuthnRequest)) *Response {
	d.g.t.Helper()
	draft, err := d.Draft(req, person, issuer.Login{})
	must.OK(d.g.t, err)
	own := *draft.IDP
	draft.IDP = &own
	for _, edit := range edits {
		edit(draft)
	}
	must.OK(d.g.t, draft.MakeResponse())
	return &Response{Element: draft.ResponseEl, RelayState: req.RelayState, from: d}
}

// Encoded returns the form value SAMLResponse.
func (r *Response) Encoded() string {
	doc, err := etree.NewDocumentWithRoot(r.Copy()).WriteToBytes()
	must.OK(r.from.g.t, err)
	return base64.StdEncoding.EncodeToString(doc)
}

// Post has a browser take the response to the gateway.
func (r *Response) Post(b *testweb.Browser) *testweb.Page {
	r.from.g.t.Helper()
	return b.Post(r.from.URL, r.from.g.Site.URL("/saml/acs"), url.Values{"SAMLResponse": {r.Encoded()}, "RelayState": {r.RelayState}})
}

// SignIn answers the request with which b has arrived at p.
func (d *District) SignIn(b *testweb.Browser, p *testweb.Page, person realms.Asserted) *testweb.Page {
	d.g.t.Helper()
	return d.Respond(d.Request(p), person).Post(b)
}
