package accounts_test

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/go-ldap/ldap/v3"
	"github.com/jonboulle/clockwork"

	"github.com/hallpass-sso/hallpass/internal/platform/db"
	"github.com/hallpass-sso/hallpass/internal/platform/refusal"
	"github.com/hallpass-sso/hallpass/internal/registry/accounts"
	"github.com/hallpass-sso/hallpass/internal/registry/orgs"
	"github.com/hallpass-sso/hallpass/internal/testing/must"
	"github.com/hallpass-sso/hallpass/internal/testing/testenv"
	"github.com/hallpass-sso/hallpass/roles"
)

const password = "pässword (with) *all* sorts\\"

var district = orgs.Ref{Tenant: "west", ID: "Maple, edOrg=Falls"}

type backend struct {
	*accounts.Directory
	db *db.DB
}

func open(t *testing.T, database, directory string) backend {
	t.Helper()
	d, err := db.Open(t.Context(), db.Config{Dir: t.TempDir(), URL: database, Clock: clockwork.NewRealClock()})
	must.OK(t, err)
	t.Cleanup(func() { must.OK(t, d.Close()) })
	tree := orgs.NewStore(d)
	must.OK(t, tree.SaveTenant(t.Context(), orgs.Tenant{ID: "west", Name: "West"}))
	must.OK(t, tree.Save(t.Context(), orgs.Organization{Ref: district, Name: "Maple", Type: orgs.District}))
	dir, err := accounts.Open(t.Context(), accounts.Config{DB: d, Orgs: tree, URL: directory})
	must.OK(t, err)
	return backend{dir, d}
}

func TestConformance(t *testing.T) {
	for name, start := range map[string]func(*testing.T) backend{
		"SQLite":     func(t *testing.T) backend { return open(t, "", "") },
		"PostgreSQL": func(t *testing.T) backend { return open(t, testenv.Postgres(t).URL, "") },
		"LDAP":       func(t *testing.T) backend { return open(t, "", testenv.LDAP(t, "sizelimit 10").URL) },
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			s := start(t)
			t.Run("every field can be set and cleared", s.fields)
			t.Run("names with punctuation and accents stay text", s.oddNames)
			t.Run("case and spacing name the same account", s.spellings)
			t.Run("only the right password of an enabled account passes", s.refusals)
			t.Run("a failed change leaves nothing", s.rollback)
			t.Run("lists are searched, scoped, paged and whole", s.lists)
			t.Run("roles fit their organization", s.placement)
		})
	}
}

func (s backend) create(t *testing.T, username string) accounts.Account {
	t.Helper()
	must.OK(t, s.Save(t.Context(), accounts.Account{Username: username, Name: username, Roles: []roles.Admin{roles.Developer}}))
	must.OK(t, s.SetPassword(t.Context(), username, password))
	a, err := s.Get(t.Context(), username)
	must.OK(t, err)
	return a
}

func (s backend) holds(t *testing.T, want accounts.Account) {
	t.Helper()
	got, err := s.Get(t.Context(), want.Username)
	must.OK(t, err)
	must.Equal(t, "account", got, want)
}

func (s backend) fields(t *testing.T) {
	bare := s.create(t, "fields")
	full := accounts.Account{
		ID: bare.ID, Username: "fields", Name: "Fay Fields", Email: "fay@example.org", Organization: district,
		Roles: []roles.Admin{roles.DistrictAdmin, roles.RealmAdmin}, Disabled: true,
	}
	for _, a := range []accounts.Account{full, bare} {
		must.OK(t, s.Save(t.Context(), a))
		s.holds(t, a)
	}
	_, err := s.Authenticate(t.Context(), "fields", password)
	must.OK(t, err)
}

func (s backend) oddNames(t *testing.T) {
	ids := map[string]bool{}
	names := []string{"o'neil, zoë (it)", "*", `#a+b=c\d"<e>;`, "x)(uid=*"}
	for _, username := range names {
		ids[s.create(t, username).ID] = true
		a, err := s.Authenticate(t.Context(), username, password)
		must.OK(t, err)
		must.Equal(t, "account", a, accounts.Account{ID: a.ID, Username: username, Name: username, Roles: []roles.Admin{roles.Developer}})
	}
	must.Equal(t, "distinct ids", len(ids), len(names))
	for _, pattern := range []string{"o'neil*", "%", "nul\x00", "\xff", ""} {
		_, err := s.Get(t.Context(), pattern)
		must.Be(t, err, db.ErrNotFound)
	}
}

func (s backend) spellings(t *testing.T) {
	want := s.create(t, "René Roy")
	for _, typed := range []string{"RENÉ ROY", "rené roy ", " rene\u0301  roy"} {
		got, err := s.Authenticate(t.Context(), typed, password)
		must.OK(t, err)
		must.Equal(t, typed, got, want)
	}
}

func (s backend) refusals(t *testing.T) {
	s.create(t, "known")
	off := s.create(t, "off")
	off.Disabled = true
	must.OK(t, s.Save(t.Context(), off))
	must.OK(t, s.Save(t.Context(), accounts.Account{Username: "invited", Name: "No password yet"}))
	for _, try := range [][2]string{
		{"known", "wrong"}, {"known", ""}, {"known", password + " "}, {"known", strings.Repeat("x", 5000)},
		{"unknown", password}, {"unknown", ""}, {"", password}, {"off", password}, {"invited", password}, {"invited", ""},
	} {
		_, err := s.Authenticate(t.Context(), try[0], try[1])
		must.Be(t, err, refusal.WrongPassword)
	}
	must.Say(t, s.SetPassword(t.Context(), "known", "short"), "at least 12")
	must.Be(t, s.SetPassword(t.Context(), "unknown", password), db.ErrNotFound)
}

func (s backend) rollback(t *testing.T) {
	before := s.create(t, "kept")
	s.create(t, "removed")
	failure := errors.New("a later step failed")
	must.Be(t, s.db.Change(t.Context(), func(ctx context.Context) error {
		must.OK(t, s.Save(ctx, accounts.Account{Username: "kept", Name: "Changed", Roles: []roles.Admin{roles.Operator}}))
		must.OK(t, s.SetPassword(ctx, "kept", "another password"))
		must.OK(t, s.Save(ctx, accounts.Account{Username: "added", Name: "Added", Roles: []roles.Admin{roles.Operator}}))
		must.OK(t, s.Delete(ctx, "removed"))
		return failure
	}), failure)

	after, err := s.Authenticate(t.Context(), "kept", password)
	must.OK(t, err)
	must.Equal(t, "account", after, before)
	restored, err := s.Authenticate(t.Context(), "removed", password)
	must.OK(t, err)
	must.Equal(t, "roles", restored.Roles, before.Roles)
	_, err = s.Get(t.Context(), "added")
	must.Be(t, err, db.ErrNotFound)
}

func (s backend) lists(t *testing.T) {
	var want []string
	for i := range 45 {
		a := accounts.Account{Username: fmt.Sprintf("listed, %02d", i), Name: "Lis Ted", Organization: district, Roles: []roles.Admin{roles.IngestionUser}}
		if i == 7 {
			a.Roles = append(a.Roles, roles.RealmAdmin)
		}
		must.OK(t, s.Save(t.Context(), a))
		want = append(want, a.Username)
	}
	list := func(f accounts.Filter, search string) (names []string) {
		for q := (db.Query{Search: search, Limit: 20}); ; {
			page, err := s.List(t.Context(), f, q)
			must.OK(t, err)
			names = append(names, db.Convert(page, func(a accounts.Account) string { return a.Username }).Items...)
			if q.Cursor = page.Next; page.Next == "" {
				return names
			}
		}
	}
	below := accounts.Filter{Scope: orgs.Below(district)}
	must.Equal(t, "in the district", list(below, ""), want)
	must.Equal(t, "by search", list(accounts.Filter{Scope: orgs.Everywhere}, "TED 4*)("), want[40:])
	must.Equal(t, "by the middle of a word", list(below, "isted"), nil)
	must.Equal(t, "by role", list(accounts.Filter{Scope: orgs.InTenant("west"), Role: roles.RealmAdmin}, ""), want[7:8])
	must.Equal(t, "in another tenant", list(accounts.Filter{Scope: orgs.InTenant("wes")}, ""), nil)
	must.Equal(t, "in no scope", list(accounts.Filter{}, ""), nil)

	must.OK(t, s.Delete(t.Context(), want[7]))
	must.Equal(t, "after a deletion", len(list(below, "")), 44)
}

func (s backend) placement(t *testing.T) {
	for want, a := range map[string]accounts.Account{
		"is required":         {Roles: []roles.Admin{roles.DistrictAdmin}},
		"belongs in a state":  {Roles: []roles.Admin{roles.StateAdmin}, Organization: district},
		"runs all tenants":    {Roles: []roles.Admin{roles.Operator}, Organization: district},
		"has no organization": {Organization: orgs.Ref{Tenant: "east", ID: district.ID}},
		`"Wizard" is not one`: {Roles: []roles.Admin{"Wizard"}},
		"not an e-mail":       {Email: "a@example.org\r\nBcc: b@example.org"},
	} {
		a.Username, a.Name = "misplaced", "Misplaced"
		must.Say(t, s.Save(t.Context(), a), want)
	}
}

func TestLDAPOutageIsNotAWrongPassword(t *testing.T) {
	t.Parallel()
	slapd := testenv.LDAP(t)
	s := open(t, "", slapd.URL)
	s.create(t, "root")

	slapd.Stop()
	_, err := s.Authenticate(t.Context(), "root", password)
	must.Be(t, err, refusal.Unavailable)
	_, err = s.Authenticate(t.Context(), "root", "")
	if err == nil {
		t.Fatal("an empty password passed")
	}

	// The restart has also dropped every connection that there was.
	slapd.Start()
	_, err = s.Authenticate(t.Context(), "root", password)
	must.OK(t, err)
}

func TestEntriesMadeByOtherToolsSignIn(t *testing.T) {
	t.Parallel()
	slapd := testenv.LDAP(t)
	s, conn := open(t, "", slapd.URL), testenv.LDAPAdmin(t, slapd)
	person := ldap.NewAddRequest(`cn=Lee\, Ann,ou=people,`+testenv.LDAPBase, nil)
	person.Attribute("objectClass", []string{"inetOrgPerson"})
	person.Attribute("sn", []string{"Lee"})
	person.Attribute("uid", []string{"ALee"})
	person.Attribute("description", []string{"tenant=west,edOrg=maple"})
	person.Attribute("userPassword", []string{password})
	must.OK(t, conn.Add(person))
	for _, name := range []string{"realm administrator", "Chess Club"} {
		group := ldap.NewAddRequest("cn="+name+",ou=groups,"+testenv.LDAPBase, nil)
		group.Attribute("objectClass", []string{"groupOfNames"})
		group.Attribute("member", []string{person.DN})
		must.OK(t, conn.Add(group))
	}

	a, err := s.Authenticate(t.Context(), "alee", password)
	must.OK(t, err)
	must.Equal(t, "account", a, accounts.Account{
		ID: a.ID, Username: "alee", Name: "Lee, Ann", Organization: orgs.Ref{Tenant: "west", ID: "maple"}, Roles: []roles.Admin{roles.RealmAdmin},
	})
}

func TestAWrongServicePasswordStopsTheStart(t *testing.T) {
	t.Parallel()
	_, err := accounts.Open(t.Context(), accounts.Config{URL: strings.Replace(testenv.LDAP(t).URL, testenv.LDAPPassword, "hunter2", 1)})
	if must.Say(t, err, "Invalid Credentials"); strings.Contains(err.Error(), "hunter2") {
		t.Errorf("the password is in %q", err)
	}
}
