package idp

import (
	"context"
	"net/http"
	"strings"

	"github.com/hallpass-sso/hallpass/internal/in/ldap"
	"github.com/hallpass-sso/hallpass/internal/platform/refusal"
	"github.com/hallpass-sso/hallpass/internal/registry/accounts"
	"github.com/hallpass-sso/hallpass/internal/saml/issuer"
	"github.com/hallpass-sso/hallpass/realms"
)

// checkDistrict signs in someone whose password is in their district's directory, or its roster.
func (p *Provider) checkDistrict(w http.ResponseWriter, r *http.Request, req issuer.Request, realm realms.Realm) error {
	username := strings.TrimSpace(r.PostForm.Get("username"))
	var person realms.Asserted
	// No hosted account's name has a line break, so theirs and a district's are counted apart.
	err := p.throttle.password(w, r, realm.UID+"\n"+accounts.Canonical(username), func() (err error) {
		check := p.checkDirectory
		if realm.RosterPasswords {
			check = p.checkRoster
		}
		person, err = check(r.Context(), realm, username, r.PostForm.Get("password"))
		return err
	})
	if err == nil {
		return p.answer(w, r, req, person.FromDirectory(realm), issuer.Login{})
	}
	refused := refusal.From(err)
	refused.Realm, refused.Contact = realm.ID, realm.Helpdesk()
	if wrong := p.asProblem(r, refused); wrong != nil {
		return p.showPassword(w, r, req, realm, wrong)
	}
	return refused
}

func (p *Provider) checkDirectory(ctx context.Context, realm realms.Realm, username, password string) (realms.Asserted, error) {
	bindPassword, err := realm.OpenSecret(p.c.Keys)
	if err != nil {
		return realms.Asserted{}, err
	}
	server := ldap.Directory{LDAP: realm.LDAP, BindPassword: bindPassword, Mapping: realm.Attributes, Networks: p.c.Admin.Networks}
	return server.Authenticate(ctx, username, password)
}
