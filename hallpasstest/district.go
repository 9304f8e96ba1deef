package hallpasstest

import (
	"encoding/xml"
	"net/http"
	"sync"
	"time"

	"github.com/jonboulle/clockwork"

	"github.com/hallpass-sso/hallpass/certs"
	"github.com/hallpass-sso/hallpass/internal/platform/web"
	"github.com/hallpass-sso/hallpass/internal/saml/issuer"
	"github.com/hallpass-sso/hallpass/realms"
)

// Person is someone in the made-up district.
type Person struct {
	// UserID is the district's id for the person, and is required. On one server, the same UserID
	// always gets the same "sub" claim.
	UserID string
	// Name is the person's full name, and may be empty.
	Name string
	// Roles are what the district asserts, such as "Teacher", "Principal", "Student" or "Parent".
	// The gateway refuses a person whose roles match no role group.
	Roles []string
}

// districtHost is never dialled: a [browser] answers for it.
const districtHost = "district.invalid"

var districtKey = sync.OnceValues(func() (certs.Key, error) { return certs.NewKey(districtHost, time.Now()) })

// district is a SAML identity provider that asks for no password.
type district struct {
	issuer   *issuer.Issuer
	metadata []byte
}

func newDistrict(gateway *web.Site, clock clockwork.Clock) (*district, error) {
	key, err := districtKey()
	if err != nil {
		return nil, err
	}
	provider, err := issuer.New(issuer.Config{URL: "https://" + districtHost, Gateway: gateway, Clock: clock})
	if err != nil {
		return nil, err
	}
	provider = provider.With(certs.Only(key))
	metadata, err := xml.Marshal(provider.Provider().Descriptor())
	return &district{provider, metadata}, err
}

// answer returns the signed response to the gateway's request in r, saying that p has signed in.
func (d *district) answer(r *http.Request, p Person) (web.Form, error) {
	req, err := d.issuer.Read(r)
	if err != nil {
		return web.Form{}, err
	}
	return d.issuer.Answer(req, realms.Asserted{NameID: p.UserID, Attributes: []realms.Attribute{
		{Name: "displayName", Values: []string{p.Name}},
		{Name: "roles", Values: p.Roles},
	}}, issuer.Login{})
}
