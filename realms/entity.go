package realms

import (
	"cmp"
	"crypto/x509"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/crewjam/saml"

	"github.com/hallpass-sso/hallpass/internal/platform/field"
	"github.com/hallpass-sso/hallpass/internal/platform/text"
)

// entity is the part of an EntityDescriptor that matters here. Decoding no more than this
// keeps a vendor's oddities elsewhere in the file from getting in the way.
type entity struct {
	ID           string   `xml:"entityID,attr"`
	IDPs         []role   `xml:"IDPSSODescriptor"`
	SPs          []role   `xml:"SPSSODescriptor"`
	Organization []string `xml:"Organization>OrganizationDisplayName"`
}

type role struct {
	Protocols     string   `xml:"protocolSupportEnumeration,attr"`
	WantsSigned   string   `xml:"WantAuthnRequestsSigned,attr"`
	SignsRequests string   `xml:"AuthnRequestsSigned,attr"`
	Names         []string `xml:"Extensions>UIInfo>DisplayName"`
	Keys          []struct {
		Use          string   `xml:"use,attr"`
		Certificates []string `xml:"KeyInfo>X509Data>X509Certificate"`
		Methods      []struct {
			Algorithm string `xml:",attr"`
		} `xml:"EncryptionMethod"`
	} `xml:"KeyDescriptor"`
	Logins    []Endpoint `xml:"SingleSignOnService"`
	Consumers []Endpoint `xml:"AssertionConsumerService"`
	Logout    []Endpoint `xml:"SingleLogoutService"`
	Requested []struct {
		Name string `xml:",attr"`
	} `xml:"AttributeConsumingService>RequestedAttribute"`
}

// Role is one SAML 2.0 role of an entity.
type Role struct {
	EntityID     string              `json:"entity_id"`
	Name         string              `json:"name,omitempty"`
	SigningCerts []Certificate       `json:"signing_certs"`
	SSO          map[string][]string `json:"sso,omitzero"` // a provider's login endpoints, by binding
	ACS          []Endpoint          `json:"acs,omitzero"` // an app's assertion consumers
	Problems     []string            `json:"problems"`     // each keeps it from being used

	provider Provider
	service  Service
}

// Metadata is a metadata document's SAML 2.0 roles.
type Metadata struct {
	IDPs []Role `json:"idps"`
	SPs  []Role `json:"sps"`

	validUntil time.Time
}

func (m *Metadata) add(e entity) {
	speaksSAML2 := func(r role) bool { return strings.Contains(r.Protocols, "SAML:2.0:protocol") }
	if i := slices.IndexFunc(e.IDPs, speaksSAML2); i >= 0 {
		m.IDPs = append(m.IDPs, e.asProvider(e.IDPs[i]))
	}
	if i := slices.IndexFunc(e.SPs, speaksSAML2); i >= 0 {
		m.SPs = append(m.SPs, e.asService(e.SPs[i]))
	}
}

func (e entity) as(r role) Role {
	p := Provider{EntityID: strings.TrimSpace(e.ID), WantsSignedRequests: isTrue(r.WantsSigned)}
	p.Logout = usable(r.Logout, saml.HTTPRedirectBinding, saml.HTTPPostBinding, saml.SOAPBinding)
	described := Role{EntityID: p.EntityID, Name: strings.Join(strings.Fields(cmp.Or(append(r.Names, e.Organization...)...)), " "), Problems: []string{}}
	if p.EntityID == "" {
		described.Problems = append(described.Problems, "it has no entityID")
	}
	var err error
	if p.Certificates, err = r.signingCertificates(); err != nil {
		described.Problems = append(described.Problems, "a signing certificate is damaged: "+err.Error())
	}
	described.SigningCerts, described.provider = Describe(p.Certificates...), p
	return described
}

func (e entity) asProvider(r role) Role {
	d := e.as(r)
	d.SSO = map[string][]string{}
	for _, login := range r.Logins {
		d.SSO[login.Binding] = append(d.SSO[login.Binding], strings.TrimSpace(login.Location))
	}
	p := &d.provider
	p.RedirectURL, p.PostURL = cmp.Or(d.SSO[saml.HTTPRedirectBinding]...), cmp.Or(d.SSO[saml.HTTPPostBinding]...)
	if len(p.Certificates) == 0 && len(d.Problems) == 0 {
		d.Problems = append(d.Problems, "it has no signing certificate")
	}
	login := cmp.Or(p.RedirectURL, p.PostURL)
	if login == "" {
		d.Problems = append(d.Problems, "it has no login endpoint (a SingleSignOnService for HTTP-Redirect or HTTP-POST)")
	} else if bad, ok := errors.AsType[*field.Error](field.WebURL("", login)); ok {
		d.Problems = append(d.Problems, "its login endpoint "+bad.Message)
	}
	return d
}

func (r role) signingCertificates() ([][]byte, error) {
	var all [][]byte
	for _, key := range r.Keys {
		if key.Use != "" && key.Use != "signing" {
			continue
		}
		for _, encoded := range key.Certificates {
			certificate, err := parseCertificate(encoded)
			if err != nil {
				return nil, err
			}
			all = append(all, certificate.Raw)
		}
	}
	return all, nil
}

func parseCertificate(encoded string) (*x509.Certificate, error) {
	der, err := text.Base64(encoded)
	if err != nil {
		return nil, err
	}
	return x509.ParseCertificate(der)
}

// Pick returns the one identity provider, or the one with an entity ID if that is given.
func (m Metadata) Pick(entityID string) (Provider, error) {
	other := func(r Role) bool { return entityID != "" && r.EntityID != entityID }
	switch providers := slices.DeleteFunc(slices.Clone(m.IDPs), other); {
	case len(providers) > 1:
		return Provider{}, fmt.Errorf("it describes %d identity providers; pick one by its entity_id, such as %q", len(providers), providers[0].EntityID)
	case len(providers) == 1 && len(providers[0].Problems) > 0:
		return Provider{}, errors.New(strings.Join(providers[0].Problems, ", and "))
	case len(providers) == 1:
		return providers[0].provider, nil
	case slices.ContainsFunc(m.SPs, func(r Role) bool { return !other(r) }):
		return Provider{}, errors.New("it is an app's (service provider's) metadata; an identity provider's is needed")
	case entityID != "":
		return Provider{}, fmt.Errorf("it does not describe %q", entityID)
	}
	return Provider{}, errors.New("it describes no SAML 2.0 identity provider")
}
