package realms

import (
	"crypto/sha256"
	"crypto/x509"
	"encoding/base64"
	"fmt"
	"time"

	"github.com/crewjam/saml"
)

// expiryNotice is how long before its end a certificate is warned of.
const expiryNotice = 30 * 24 * time.Hour

// Provider is what Hallpass needs from a SAML identity provider's metadata.
type Provider struct {
	EntityID            string     `json:"entity_id"`
	Certificates        [][]byte   `json:"certificates"` // that may sign, in DER
	RedirectURL         string     `json:"redirect_url,omitempty"`
	PostURL             string     `json:"post_url,omitempty"`
	WantsSignedRequests bool       `json:"wants_signed_requests,omitempty"`
	Logout              []Endpoint `json:"logout,omitempty"`
}

// LogoutURL returns where a browser takes logout messages, or "".
func (p Provider) LogoutURL() string { return InBrowser(p.Logout).Location }

// Certificate is the fingerprint and expiry of an X.509 certificate.
type Certificate struct {
	SHA256   string    `json:"sha256"`
	NotAfter time.Time `json:"not_after"`
}

// Describe returns the fingerprint and expiry of each certificate in DER.
func Describe(certificates ...[]byte) []Certificate {
	all := make([]Certificate, len(certificates))
	for i, der := range certificates {
		all[i].SHA256 = fmt.Sprintf("%x", sha256.Sum256(der))
		if parsed, err := x509.ParseCertificate(der); err == nil {
			all[i].NotAfter = parsed.NotAfter
		}
	}
	return all
}

// Warning says so if the certificate has expired or soon will. Logins go on all the same, since
// the metadata is the trust, but the provider is likely to replace it.
func (c Certificate) Warning(now time.Time) string {
	verb := "expires"
	switch {
	case c.NotAfter.Sub(now) > expiryNotice:
		return ""
	case c.NotAfter.Before(now):
		verb = "expired"
	}
	return fmt.Sprintf("The signing certificate %s… %s on %s.", c.SHA256[:8], verb, c.NotAfter.Format("2 Jan 2006"))
}

// SigningKey returns a certificate in DER as metadata has it.
func SigningKey(der []byte) saml.KeyDescriptor {
	key := saml.KeyDescriptor{Use: "signing"}
	key.KeyInfo.X509Data.X509Certificates = []saml.X509Certificate{{Data: base64.StdEncoding.EncodeToString(der)}}
	return key
}

// Descriptor returns the provider as metadata again.
func (p Provider) Descriptor() *saml.EntityDescriptor {
	role := saml.IDPSSODescriptor{SSODescriptor: describeRole(p.Certificates, p.Logout), WantAuthnRequestsSigned: &p.WantsSignedRequests}
	for _, e := range []saml.Endpoint{
		{Binding: saml.HTTPRedirectBinding, Location: p.RedirectURL},
		{Binding: saml.HTTPPostBinding, Location: p.PostURL},
	} {
		if e.Location != "" {
			role.SingleSignOnServices = append(role.SingleSignOnServices, e)
		}
	}
	return &saml.EntityDescriptor{EntityID: p.EntityID, CacheDuration: saml.DefaultCacheDuration, IDPSSODescriptors: []saml.IDPSSODescriptor{role}}
}
