package realms

import (
	"cmp"
	"crypto/x509"
	"net/url"
	"strings"

	"github.com/go-ldap/ldap/v3"

	"github.com/hallpass-sso/hallpass/certs"
	"github.com/hallpass-sso/hallpass/internal/platform/field"
	"github.com/hallpass-sso/hallpass/internal/platform/refusal"
)

// Kind is how a realm's people sign in. It never changes.
type Kind string

// The kinds.
const (
	KindSAML   Kind = "saml"
	KindOIDC   Kind = "oidc"
	KindLDAP   Kind = "ldap"
	KindRoster Kind = "roster" // passwords that were imported
)

// Kind returns the realm's.
func (r Realm) Kind() Kind {
	switch {
	case r.OIDC != nil:
		return KindOIDC
	case r.LDAP != nil:
		return KindLDAP
	case r.RosterPasswords:
		return KindRoster
	}
	return KindSAML
}

// SAML is a realm's SAML provider.
type SAML struct {
	// BuiltIn says that the provider is Hallpass's own, as it is for the administrators and for
	// each sandbox. The rest is then unused.
	BuiltIn bool `json:"built_in,omitempty"`

	Provider    Provider `json:"provider"`
	Source      Source   `json:"source,omitzero"` // of Provider, if that is fetched
	AllowSHA1   bool     `json:"allow_sha1,omitempty"`
	Unsolicited bool     `json:"unsolicited,omitempty"` // logins may begin at the provider
	SkipLogout  bool     `json:"skip_logout,omitempty"` // the provider is not asked to sign people out
}

// Secret is one that Hallpass must present to a provider.
type Secret struct {
	Sealed []byte `json:"sealed,omitempty"`
	Mark   string `json:"mark,omitempty"` // a keyed hash, which tells one secret from another
}

// SealSecret returns a secret that only the realm with this id can use.
func SealSecret(keys *certs.Keyring, realmID, secret string) Secret {
	return Secret{keys.Seal([]byte(secret), "realm "+realmID), keys.MAC("realm secret", realmID, secret)}
}

// OpenSecret returns the realm's secret, or refuses if it has none, as after an export.
func (r Realm) OpenSecret(keys *certs.Keyring) (string, error) {
	if r.Secret.Sealed == nil {
		return "", refusal.ProviderDown.Because("the realm has no client secret or bind password")
	}
	secret, err := keys.Unseal(r.Secret.Sealed, "realm "+r.ID)
	return string(secret), err
}

// CallbackRoute is a realm's redirect URI, but for the realm's id at its end.
const CallbackRoute = "/oidc/callback/"

// OIDC is a realm's OpenID Connect provider.
type OIDC struct {
	Issuer   string   `json:"issuer"`
	ClientID string   `json:"client_id"`
	Scopes   []string `json:"scopes" doc:"Asked for beside openid, profile and email."`
	// One issuer may serve many districts, and this rule says whose people a realm admits.
	RequiredClaim  string   `json:"required_claim"`
	RequiredValues []string `json:"required_values"`
}

// GoogleIssuer signs in anyone in the world.
const GoogleIssuer = "https://accounts.google.com"

func (o *OIDC) check() error {
	if err := cmp.Or(field.Text("oidc.issuer", o.Issuer), field.WebURL("oidc.issuer", o.Issuer), field.Text("oidc.client_id", o.ClientID),
		field.OptionalText("oidc.required_claim", o.RequiredClaim), field.Texts("oidc.required_values", o.RequiredValues), field.Texts("oidc.scopes", o.Scopes)); err != nil {
		return err
	}
	switch {
	case o.RequiredClaim == "" && strings.TrimSuffix(o.Issuer, "/") == GoogleIssuer:
		return field.Errorf("oidc.required_claim", "is required for Google, or anyone with a Google account could sign in; use hd, with your domains")
	case o.RequiredClaim == "" && len(o.RequiredValues) > 0:
		return field.Errorf("oidc.required_claim", "is required with its values")
	case o.RequiredClaim != "" && len(o.RequiredValues) == 0:
		return field.Errorf("oidc.required_values", "is required with a claim")
	}
	return nil
}

// LDAP is a district's own directory, against which the built-in provider checks passwords.
type LDAP struct {
	URL           string `json:"url" doc:"ldaps://, or ldap:// for STARTTLS."`
	CACertificate string `json:"ca_certificate" doc:"In PEM. If it is empty, the system's are trusted."`
	BindDN        string `json:"bind_dn"`
	BaseDN        string `json:"base_dn"`
	GroupBaseDN   string `json:"group_base_dn" doc:"If it is empty, base_dn."`
	UserFilter    string `json:"user_filter" doc:"{user} stands for what was typed."`
}

const (
	userPlaceholder = "{user}"
	defaultFilter   = "(|(uid={user})(sAMAccountName={user})(userPrincipalName={user})(mail={user}))"
)

// Filter returns the search for whoever typed a user name.
func (l *LDAP) Filter(username string) string {
	return strings.ReplaceAll(cmp.Or(l.UserFilter, defaultFilter), userPlaceholder, ldap.EscapeFilter(username))
}

func (l *LDAP) check() error {
	if u, err := url.Parse(l.URL); err != nil || (u.Scheme != "ldap" && u.Scheme != "ldaps") || u.Hostname() == "" || u.User != nil || len(u.Path) > 1 {
		return field.Errorf("ldap.url", "must be such as ldaps://dc.school.example, with no more than a host and a port")
	}
	if l.CACertificate != "" && !x509.NewCertPool().AppendCertsFromPEM([]byte(l.CACertificate)) {
		return field.Errorf("ldap.ca_certificate", "must be a certificate in PEM, starting -----BEGIN CERTIFICATE-----")
	}
	if _, err := ldap.CompileFilter(l.Filter("x")); err != nil || l.Filter("x") == l.Filter("y") {
		return field.Errorf("ldap.user_filter", "must be a filter with %[1]s in it, such as (uid=%[1]s)", userPlaceholder)
	}
	return cmp.Or(field.Text("ldap.bind_dn", l.BindDN), field.Text("ldap.base_dn", l.BaseDN), checkDN("ldap.base_dn", l.BaseDN), checkDN("ldap.group_base_dn", l.GroupBaseDN))
}

func checkDN(path, dn string) error {
	if _, err := ldap.ParseDN(dn); err != nil {
		return field.Errorf(path, "must be a name such as dc=school,dc=example")
	}
	return nil
}

func (r Realm) checkProvider() error {
	hasSAML := r.SAML.Provider.EntityID != "" || r.SAML.BuiltIn
	switch {
	case (r.OIDC != nil && r.LDAP != nil) || (r.RosterPasswords && r.Kind() != KindRoster) || (hasSAML && r.Kind() != KindSAML):
		return field.Errorf(string(r.Kind()), "a realm has one of saml, oidc, ldap and roster_passwords, for good; add another realm for another kind")
	case r.OIDC != nil:
		return r.OIDC.check()
	case r.LDAP != nil:
		return r.LDAP.check()
	case !hasSAML && !r.RosterPasswords:
		return field.Errorf("saml", "the identity provider's metadata is required")
	}
	return nil
}
