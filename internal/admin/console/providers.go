package console

import (
	"cmp"
	"errors"
	"net/http"
	"net/url"
	"strings"

	"github.com/hallpass-sso/hallpass/internal/admin"
	"github.com/hallpass-sso/hallpass/internal/platform/db"
	"github.com/hallpass-sso/hallpass/internal/platform/field"
	"github.com/hallpass-sso/hallpass/internal/platform/text"
	"github.com/hallpass-sso/hallpass/internal/platform/web"
	"github.com/hallpass-sso/hallpass/realms"
	"github.com/hallpass-sso/hallpass/roles"
)

// kinds are the tabs of the page for a new realm.
var kinds = []link{{Label: "SAML"}, {Label: "OpenID Connect", To: "?kind=oidc"}, {Label: "LDAP or Active Directory", To: "?kind=ldap"}, {Label: "Imported passwords", To: "?kind=roster"}}

func (v *visit) forTheProvider(r admin.Realm) section {
	switch r.Kind {
	case realms.KindOIDC:
		return section{Title: "Give this to your provider", Text: "Add Hallpass there as a web application, and have it send each person's roles or groups.", Facts: []fact{
			{Label: "Redirect URI", Value: v.site.URL(realms.CallbackRoute + cmp.Or(r.ID, "THE-ID-BELOW")), Copy: r.ID != ""},
		}}
	case realms.KindRoster:
		return section{Title: "No provider is needed", Text: "People type, on Hallpass's own page, the password that came with their import through Watermark's API."}
	case realms.KindLDAP:
		return section{Title: "What the directory needs", Text: "A service account that can read people and groups, and TLS. People type their password on Hallpass's own page."}
	}
	return section{Title: "Give these to your identity provider", Text: "Add Hallpass there as a SAML app, and have it send each person's roles or groups.", Facts: []fact{
		{Label: "Entity ID (audience)", Value: v.site.URL("/saml/metadata"), Copy: true},
		{Label: "Reply URL (assertion consumer)", Value: v.site.URL("/saml/acs"), Copy: true},
		{Label: "Metadata URL, if it takes one", Value: v.site.URL("/saml/metadata"), Copy: true},
	}}
}

// providerInputs are for a new realm if r has no id.
func (v *visit) providerInputs(r admin.Realm) *group {
	secret := func(name, label string) *input {
		if r.HasSecret {
			return &input{Name: name, Label: label, Kind: "password", Optional: true, Hint: "Leave it empty to keep the present one."}
		}
		return &input{Name: name, Label: label, Kind: "password"}
	}
	switch o, l := cmp.Or(r.OIDC, &realms.OIDC{}), cmp.Or(r.LDAP, &realms.LDAP{}); r.Kind {
	case realms.KindRoster:
		return &group{Legend: "Passwords", Note: "They come from the roster."}
	case realms.KindOIDC:
		return &group{Legend: "The provider", Fields: []*input{
			{Name: "oidc.issuer", Label: "Issuer", Kind: "url", Value: o.Issuer, Hint: "Such as " + realms.GoogleIssuer + ", or https://login.microsoftonline.com/TENANT-ID/v2.0."},
			{Name: "oidc.client_id", Label: "Client id", Value: o.ClientID},
			secret("oidc.client_secret", "Client secret"),
			{Name: "oidc.required_claim", Label: "Required claim", Value: o.RequiredClaim, Optional: true, Hint: "Tells your people from the issuer's others: hd for Google."},
			{Name: "oidc.required_values", Label: "Its allowed values", Kind: "textarea", Value: strings.Join(o.RequiredValues, "\n"), Optional: true, Hint: "One on each line."},
			{Name: "oidc.scopes", Label: "Further scopes", Value: strings.Join(o.Scopes, " "), Optional: true, Hint: "Beside openid, profile and email."},
		}}
	case realms.KindLDAP:
		return &group{Legend: "The directory", Fields: []*input{
			{Name: "ldap.url", Label: "Address", Value: l.URL, Hint: "ldaps://host, or ldap://host for STARTTLS."},
			{Name: "ldap.ca_certificate", Label: "Its certificate authority", Kind: "textarea", Value: l.CACertificate, Optional: true, Hint: "In PEM, unless it is a public one."},
			{Name: "ldap.bind_dn", Label: "Service account", Value: l.BindDN},
			secret("ldap.bind_password", "Its password"),
			{Name: "ldap.base_dn", Label: "Where people are", Value: l.BaseDN, Hint: "Such as dc=school,dc=example."},
			{Name: "ldap.group_base_dn", Label: "Where groups are", Value: l.GroupBaseDN, Optional: true, Hint: "A group's name counts as a role, so choose a place where only administrators make groups."},
			{Name: "ldap.user_filter", Label: "User filter", Value: l.UserFilter, Optional: true, Hint: "Such as (uid={user}). If it is empty, the login name or the e-mail address will do."},
		}}
	}
	g := &group{Legend: "The provider's metadata", Note: "Give it in one of these three ways. From an address it is kept fresh.", Fields: []*input{
		{Name: "saml.metadata_url", Label: "Fetch it from", Kind: "url", Value: v.param("metadata_url"), Optional: true},
		{Name: "saml.file", Label: "Or upload it", Kind: "file", Optional: true},
		{Name: "saml.metadata", Label: "Or paste it", Kind: "textarea", Optional: true},
		{Name: "saml.entity_id", Label: "Entity ID", Value: v.param("entity_id"), Optional: true, Hint: "Only if the metadata describes several providers."},
		{Name: "saml.metadata_signer", Label: "The metadata's signing certificate", Kind: "textarea", Value: r.MetadataSigner, Optional: true,
			Hint: "In PEM, as federations publish it. If it is given, only metadata signed with it is fetched."},
	}}
	if r.ID != "" {
		g.Legend, g.Note = "New metadata", "Leave the first three empty to keep the present metadata."
	}
	return g
}

// providerPatch reads those inputs.
func (v *visit) providerPatch() (p admin.RealmPatch, err error) {
	switch form := v.r.PostForm; {
	case form.Get("kind") == string(realms.KindRoster):
		p.RosterPasswords = new(true)
	case form.Has("oidc.issuer"):
		p.OIDC = &admin.OIDCPatch{
			Issuer: v.editedText("oidc.issuer"), ClientID: v.editedText("oidc.client_id"), ClientSecret: v.text("oidc.client_secret"),
			RequiredClaim: v.editedText("oidc.required_claim"), RequiredValues: edited(v, "oidc.required_values", v.lines("oidc.required_values")),
			Scopes: edited(v, "oidc.scopes", strings.Fields(v.text("oidc.scopes"))),
		}
	case form.Has("ldap.url"):
		p.LDAP = &admin.LDAPPatch{
			URL: v.editedText("ldap.url"), CACertificate: v.editedText("ldap.ca_certificate"), BindDN: v.editedText("ldap.bind_dn"), BindPassword: form.Get("ldap.bind_password"),
			BaseDN: v.editedText("ldap.base_dn"), GroupBaseDN: v.editedText("ldap.group_base_dn"), UserFilter: v.editedText("ldap.user_filter"),
		}
	default:
		p.SAML, err = v.samlPatch()
	}
	return p, err
}

// uploadAsPasted has an uploaded document count as pasted, so that a form that comes back still has it.
func (v *visit) uploadAsPasted(upload, pasted string) error {
	file, _, err := v.r.FormFile(upload)
	if errors.Is(err, http.ErrMissingFile) || errors.Is(err, http.ErrNotMultipart) {
		return nil
	}
	if err != nil {
		return err
	}
	defer file.Close()
	content, err := text.Read(file, v.r.ContentLength)
	if err != nil {
		return field.Errorf(upload, "cannot be used: %v", err)
	}
	v.r.PostForm.Set(pasted, string(content))
	return nil
}

func (v *visit) samlPatch() (admin.SAMLPatch, error) {
	if err := v.uploadAsPasted("saml.file", "saml.metadata"); err != nil {
		return admin.SAMLPatch{}, err
	}
	p := admin.SAMLPatch{
		Metadata: v.text("saml.metadata"), MetadataURL: v.text("saml.metadata_url"), EntityID: v.text("saml.entity_id"), MetadataSigner: v.editedText("saml.metadata_signer"),
		AllowSHA1: v.editedCheck("allow_sha1"), Unsolicited: v.editedCheck("allow_unsolicited"), SkipLogout: v.editedCheck("skip_logout"),
	}
	if p.Metadata != "" && p.MetadataURL != "" {
		return p, field.Errorf("saml.metadata_url", "give either the metadata or its address, not both")
	}
	return p, nil
}

func trustSection(realm admin.Realm) section {
	s := section{Title: "What Hallpass trusts", Facts: []fact{
		{Label: "Entity ID", Value: realm.Provider.EntityID},
		{Label: "Login endpoint", Value: cmp.Or(realm.Provider.RedirectURL, realm.Provider.PostURL)},
		{Label: "Logout endpoint", Value: realms.InBrowser(realm.Provider.Logout).Location},
	}}
	for _, c := range realm.Provider.Certificates {
		s.Facts = append(s.Facts, fact{Label: "Certificate until " + c.NotAfter.Format("2 Jan 2006"), Value: "SHA-256 " + c.SHA256})
	}
	if realm.MetadataURL != "" {
		s.Facts = append(s.Facts, fact{Label: "Fetched from", Value: realm.MetadataURL, Copy: true})
		s.Buttons = []button{{Label: "Fetch it now", Action: route("realms", realm.ID, "fetch"), Style: "quiet"}}
	}
	if !realm.LastFetch.At.IsZero() {
		s.Facts = append(s.Facts, fact{Label: "Last tried", Value: when(realm.LastFetch.At)})
	}
	return s
}

func providerPage(v *visit) (page, error) {
	realm, p, err := realmTab(v, "/provider")
	f := &form{Action: route("realms", realm.ID, "provider"), Edits: true, Submit: submitAs("Save"), Groups: []*group{v.providerInputs(realm)}}
	if realm.Kind == realms.KindSAML {
		p.Sections = []section{trustSection(realm)}
		f.Fields = []*input{
			toggle("allow_sha1", "Old signatures", "Accept RSA-SHA1, which is no longer safe", realm.AllowSHA1),
			toggle("allow_unsolicited", "Tiles at the provider", "Accept logins that begin there, though nothing ties those to one browser", realm.Unsolicited),
			toggle("skip_logout", "Logout", "Do not ask the provider to sign people out, though its metadata offers that", realm.SkipLogout),
		}
	}
	p.Sections = append(p.Sections, v.forTheProvider(realm), section{Title: "Change the provider", Form: f})
	return p, err
}

func saveProvider(v *visit) (page, error) {
	patch, err := v.providerPatch()
	if err == nil {
		err = v.UpdateRealm(v.ctx(), v.id(), patch)
	}
	return done(err, "saved", route("realms", v.id(), "provider"))
}

func federationPage(v *visit) (page, error) {
	var members db.Page[admin.Member]
	err := v.offer(roles.ManageRealms)
	if err == nil && v.param("url") != "" {
		members, err = v.Federation(v.ctx(), strings.TrimSpace(v.param("url")), v.query())
	}
	t := list[admin.Member]{
		label: "providers", head: []string{"Provider"}, filters: []*input{{Name: "url", Label: "The federation's metadata URL", Kind: "url"}}, alwaysSearch: true,
		empty: "Give the address of the federation's metadata, and part of your institution's name. The first search takes a while.",
		row: func(m admin.Member) []cell {
			c := cell{Text: cmp.Or(m.Name, m.EntityID), Note: m.EntityID}
			if c.Badge = (badge{m.Problem, "bad"}); m.Problem == "" {
				c.To = web.WithQuery(route("new/realms"), url.Values{"metadata_url": {strings.TrimSpace(v.param("url"))}, "entity_id": {m.EntityID}, "name": {m.Name}})
			}
			return []cell{c}
		},
	}.at(v, route("new/realms/federation"), members)
	p := page{Title: "Find your provider in a federation", Back: &link{Label: "Add a realm", To: route("new/realms")}, Sections: []section{{Table: t}}}
	if _, invalid := errors.AsType[*field.Error](err); invalid {
		return v.complain(p, err), nil
	}
	return p, err
}
