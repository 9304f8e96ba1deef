// Package sp is Hallpass as a SAML 2.0 service provider: the way in for districts' identity
// providers, and for the built-in one.
//
// All realms share one entity ID and one assertion consumer. The login that a response
// answers, and never the response itself, says which realm's keys it is checked against.
package sp

import (
	"context"
	"encoding/xml"
	"net/http"
	"net/url"

	"github.com/crewjam/saml"
	"github.com/jonboulle/clockwork"

	"github.com/hallpass-sso/hallpass/certs"
	"github.com/hallpass-sso/hallpass/internal/core/login"
	"github.com/hallpass-sso/hallpass/internal/core/logout"
	"github.com/hallpass-sso/hallpass/internal/platform/kv"
	"github.com/hallpass-sso/hallpass/internal/platform/web"
	"github.com/hallpass-sso/hallpass/internal/saml/singlelogout"
	"github.com/hallpass-sso/hallpass/realms"
)

// Config is what a [Provider] needs. Only the gateway can fill it, so its fields may change.
type Config struct {
	Site     *web.Site
	Keys     *certs.Keyring
	KV       kv.Store
	Logout   *logout.Flow
	Login    *login.Flow
	Kinds    *login.Kinds
	Channels *logout.Channels
	Realms   *realms.Store
	Clock    clockwork.Clock
	// BuiltIn describes Hallpass's own provider.
	BuiltIn func(context.Context) (realms.Provider, error)
	// Refetch returns a realm after a new look at its metadata.
	Refetch func(context.Context, realms.Realm) (realms.Realm, error)
}

// Provider sends requests and consumes assertions.
type Provider struct {
	c   Config
	acs url.URL
}

// New returns the service provider, and registers it for SAML realms' logins and logouts.
func New(c Config) (*Provider, error) {
	acs, err := url.Parse(c.Site.URL("/saml/acs"))
	if err != nil {
		return nil, err
	}
	p := &Provider{c, *acs}
	c.Kinds.Register(realms.KindSAML, p)
	c.Channels.RegisterProviders(p.LogoutPeer)
	return p, nil
}

// Mount adds the routes.
func (p *Provider) Mount(rt *web.Router) {
	rt.Page("GET /saml/metadata", p.metadata)
	rt.Inbound("/saml/acs", p.consume)
	rt.Inbound("/saml/slo", singlelogout.Handler(p.c.Logout, p.linkToAsked, p.logout))
}

// expectation returns the service provider as one login's provider meets it.
func (p *Provider) expectation(ctx context.Context, a login.Attempt) (Expectation, error) {
	keys, err := p.c.Keys.Keys(ctx, certs.SP)
	e := Expectation{
		Provider: a.Realm.SAML.Provider, AllowSHA1: a.Realm.SAML.AllowSHA1,
		Audience: p.c.Site.URL("/saml/metadata"), ACS: p.acs, Now: p.c.Clock.Now(), keys: &keys,
	}
	if a.ID != "" {
		e.RequestID = "id-" + a.ID // an XML ID may not start with a digit
	}
	if err == nil && a.Realm.UsesBuiltIn() {
		e.Provider, err = p.c.BuiltIn(ctx)
	}
	return e, err
}

func (p *Provider) metadata(w http.ResponseWriter, r *http.Request) error {
	e, err := p.expectation(r.Context(), login.Attempt{})
	if err != nil {
		return err
	}
	sp := e.library()
	sp.AssertionConsumerServiceBindings = []string{saml.HTTPPostBinding}
	sp.EncryptionCertificate = e.keys.Newest().Certificate
	// Providers keep a copy for years, and some stop trusting one that has a date.
	sp.MetadataOmitValidUntil = true

	metadata := sp.Metadata()
	role := &metadata.SPSSODescriptors[0]
	// Some providers take the listed format as a demand, and any NameID will do.
	role.NameIDFormats = nil
	role.SingleLogoutServices = realms.Provider{Logout: singlelogout.Endpoints(p.c.Site.URL("/saml/slo"))}.Descriptor().IDPSSODescriptors[0].SingleLogoutServices
	// This publishes the signing keys without promising that every request is signed.
	for _, k := range e.keys.All() {
		role.KeyDescriptors = append(role.KeyDescriptors, realms.SigningKey(k.Certificate.Raw))
	}
	doc, err := xml.MarshalIndent(metadata, "", "  ")
	if err == nil {
		web.Bytes(w, http.StatusOK, "application/samlmetadata+xml", doc)
	}
	return err
}
