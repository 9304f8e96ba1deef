package idp_test

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/go-ldap/ldap/v3"

	"github.com/hallpass-sso/hallpass/internal/admin/setup"
	"github.com/hallpass-sso/hallpass/internal/platform/refusal"
	"github.com/hallpass-sso/hallpass/internal/testing/must"
	"github.com/hallpass-sso/hallpass/internal/testing/testenv"
	"github.com/hallpass-sso/hallpass/internal/testing/testgate"
	"github.com/hallpass-sso/hallpass/internal/testing/testweb"
	"github.com/hallpass-sso/hallpass/roles"
)

// school is a gateway whose realms oak and ash both use one slapd.
type school struct {
	*testgate.Gateway
	slapd *testenv.Process
	remy  *testgate.Admin
}

func startSchool(t *testing.T) school {
	t.Helper()
	dir := t.TempDir()
	testenv.WriteKeyPair(t, dir)
	s := school{slapd: testenv.LDAP(t, "TLSCertificateFile "+filepath.Join(dir, "cert.pem"), "TLSCertificateKeyFile "+filepath.Join(dir, "key.pem"))}
	conn := testenv.LDAPAdmin(t, s.slapd)
	add := func(rdn, class string, pairs ...string) {
		entry := ldap.NewAddRequest(rdn+","+testenv.LDAPBase, nil)
		entry.Attribute("objectClass", []string{class})
		for pair := range slices.Chunk(pairs, 2) {
			entry.Attribute(pair[0], strings.Split(strings.ReplaceAll(pair[1], "$", ","+testenv.LDAPBase), ";"))
		}
		must.OK(t, conn.Add(entry))
	}
	add("cn=Nguyen\\, Thea (Maths)", "inetOrgPerson", "uid", "root", "sn", "Nguyễn", "displayName", "Thea Nguyễn", "mail", "thea@oak.example", "userPassword", testgate.Password)
	add("cn=Maths", "groupOfNames", "member", "cn=Nguyen\\, Thea (Maths)$;cn=Teacher$") // a circle
	add("cn=Sciences", "groupOfUniqueNames", "uniqueMember", "cn=Maths$")
	add("cn=Teacher", "groupOfNames", "member", "cn=Sciences$")
	add("cn=Principal", "groupOfNames", "member", "cn=someone else$")
	for _, twin := range []string{"a", "b"} {
		add("cn="+twin, "inetOrgPerson", "sn", twin, "mail", "office@oak.example", "userPassword", testgate.Password)
	}

	s.Gateway = testgate.Start(t, testgate.Options{Networks: testgate.Loopback})
	authority, err := os.ReadFile(filepath.Join(dir, "cert.pem"))
	must.OK(t, err)
	for id, url := range map[string]string{"oak": "ldap://" + s.slapd.Address, "ash": "ldaps://" + s.slapd.TLSAddress} {
		file := fmt.Sprintf(`tenants: [{id: west, realms: [{id: %[1]s, name: %[1]s, organization: maple, ldap: {url: %q, ca_certificate: %q, bind_dn: %q, bind_password: %q, base_dn: %q}}]}]`,
			id, url, authority, testenv.LDAPService, testenv.LDAPPassword, testenv.LDAPBase)
		s.Apply(file)
		must.Equal(t, "changes the second time", len(s.Apply(file)), 0)
	}
	s.remy = s.NewAdmin("remy", "west/maple", roles.RealmAdmin)
	return s
}

func (s school) page(realm string) *testweb.Page {
	return s.Browser().Get(s.Link(testgate.Gradebook, "realm", realm))
}

func (s school) explains(refused *testweb.Page, cause error, texts ...string) {
	s.remy.Open("/audit/" + refused.Refuses(cause).Words("#reference")).Shows(texts...)
}

func TestADistrictsOwnDirectory(t *testing.T) {
	t.Parallel()
	s := startSchool(t)
	s.AddOperator()

	t.Run("signs people in over TLS, with nested groups", func(t *testing.T) {
		for realm, typed := range map[string]string{"oak": " ROOT", "ash": "thea@oak.example"} {
			landed := password(s.page(realm).Shows(realm, "school account"), typed).Click("Continue")
			got := s.Userinfo(s.Redeem(testgate.Gradebook, s.Code(testgate.Gradebook, landed)).AccessToken).OK()
			must.Equal(t, "claims", []string{got.Realm, got.UserID, got.Name, got.Roles[0]}, []string{realm, "root", "Thea Nguyễn", "Teacher"})
			must.Equal(t, "rights", got.Rights, educator)
		}
		password(s.remy.Open("/realms/oak/test/start"), "root").Click("Continue").Shows("cn=Sciences,dc=example,dc=org", "would be let in")
	})

	t.Run("refuses", func(*testing.T) {
		s.explains(s.page("oak").Click("Sign in", "username", "root", "password", "wrong"), refusal.WrongPassword, "the directory refused cn=Nguyen")
		s.page("oak").Click("Sign in", "username", "root", "password", "").Refuses(refusal.WrongPassword)
		for _, typed := range []string{"ro*", "*", "x)(uid=root", "office@oak.example", "remy"} {
			s.explains(password(s.page("oak"), typed), refusal.WrongPassword, "fits no entry, or several", "user filter")
		}
		for range 5 {
			password(s.page("ash"), "nobody").Refuses(refusal.WrongPassword)
		}
		s.explains(password(s.page("ash"), "nobody"), refusal.Throttled, "15 minutes")
	})

	t.Run("answers for its own realm alone", func(*testing.T) {
		for _, c := range [][2]string{{"oak", "ash"}, {"oak", "admin"}, {"admin", "oak"}} {
			from, to := s.page(c[0]), s.page(c[1])
			value := func(name string) string { return to.Find("[name="+name+"]").AttrOr("value", "") }
			from.Click("Sign in", "username", "root", "password", testgate.Password, "request", value("request")).
				Click("Continue", "RelayState", value("relay")).Refuses(refusal.RequestMismatch)
		}
	})

	t.Run("keeps its secret", func(t *testing.T) {
		file, err := setup.Export(t.Context(), s.Admin)
		must.OK(t, err)
		must.Equal(t, "changes from the export", len(s.Apply(string(file))), 0)
		stored, err := os.ReadFile(filepath.Join(s.Dir, "hallpass.db-wal"))
		must.OK(t, err)
		shown := string(file) + string(stored) + s.remy.Do("GET /realms/oak").OK().Body + s.remy.Open("/realms/oak/provider").Body + s.Log.String()
		must.Equal(t, "the password shows", strings.Contains(shown, testenv.LDAPPassword), false)
		s.remy.Do(`PATCH /realms/oak {"ldap":{"url":"ldaps://thief.example"}}`).Fails(refusal.Invalid, "must be given again")
	})

	t.Run("explains a broken set-up, and never as a wrong password", func(*testing.T) {
		s.remy.Open("/realms/oak/provider").Click("Save", "ldap.bind_password", "stale").Shows("Saved")
		s.explains(password(s.page("oak"), "root"), refusal.ProviderDown, "binding as the service account", "What to change")
		for _, realm := range []string{"oak", "ash"} {
			s.remy.Open("/realms/"+realm+"/provider").Click("Save", "ldap.ca_certificate", "", "ldap.bind_password", testenv.LDAPPassword).Shows("Saved")
			s.explains(password(s.page(realm), "root"), refusal.ProviderDown, "certificate")
		}
		s.remy.Do(`PATCH /realms/oak {"ldap":{"url":"ldap://` + testenv.LDAP(t).Address + `","bind_password":"x"}}`).OK()
		s.explains(password(s.page("oak"), "root"), refusal.ProviderDown, "connecting over TLS")
	})
}

func TestADirectoryOnAPrivateNetworkNeedsTheOperatorsLeave(t *testing.T) {
	s := school{Gateway: testgate.Start(t)}
	s.remy = s.NewAdmin("remy", "west/maple", roles.RealmAdmin)
	form := s.remy.Open("/new/realms").Click("LDAP").
		Click("Add realm", "name", "Oak", "id", "oak", "ldap.url", "ldaps://"+testenv.FreeAddress(t), "ldap.bind_dn", "cn=a", "ldap.bind_password", "typed secret", "ldap.base_dn", "school").
		Shows("must be a name such as")
	must.Equal(t, "the password comes back", strings.Contains(form.Body, "typed secret"), false)
	form.Click("Add realm", "ldap.base_dn", "dc=school", "ldap.bind_password", "typed secret").Shows("Created")
	s.explains(password(s.page("oak"), "thea"), refusal.ProviderDown, "--allow-network")

	stale := s.page("oak")
	s.Clock.Advance(25 * time.Hour)
	password(stale, "remy").Refuses(refusal.LoginExpired)
}
