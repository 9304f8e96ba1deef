package rosterpasswords_test

import (
	"strings"
	"testing"

	"github.com/hallpass-sso/hallpass/internal/core/login"
	"github.com/hallpass-sso/hallpass/internal/in/rosterpasswords"
	"github.com/hallpass-sso/hallpass/internal/platform/refusal"
	"github.com/hallpass-sso/hallpass/internal/registry/accounts"
	"github.com/hallpass-sso/hallpass/internal/registry/orgs"
	"github.com/hallpass-sso/hallpass/internal/roster"
	"github.com/hallpass-sso/hallpass/internal/testing/must"
	"github.com/hallpass-sso/hallpass/internal/testing/testroster"
	"github.com/hallpass-sso/hallpass/realms"
)

func TestOnlyThePasswordOfSomeoneInTheRealmsOrganizationSignsIn(t *testing.T) {
	t.Parallel()
	r := testroster.New(t)
	hash, err := accounts.Hash(t.Context(), "open sesame", []byte("a salt of some length"))
	must.OK(t, err)
	person := func(kind roster.Kind, id, organization string, facts roster.Facts) roster.Entry {
		facts.SourceID = id
		return roster.Entry{ID: roster.PersonID(kind, "west", id), Kind: kind, Organization: organization, Facts: facts}
	}
	r.Put(
		person(roster.Student, "7", "maple", roster.Facts{Username: "zoe", Email: "zoe@school.example", Hash: hash}),
		person(roster.Staff, "8", "maple", roster.Facts{Type: "mentor", Hash: hash}),
		person(roster.Student, "none", "maple", roster.Facts{}),
		person(roster.Student, "off", "maple", roster.Facts{Hash: hash, Disabled: true}),
		person(roster.Student, "away", "harbor", roster.Facts{Hash: hash}),
	)
	realm := realms.Realm{Organization: orgs.Ref{Tenant: "west", ID: "maple"}, RosterPasswords: true}
	signIn := func(username, password string) (realms.Asserted, error) {
		return rosterpasswords.Kind(r.Store).Passwords(t.Context(), login.Credentials{Realm: realm, Username: username, Password: password})
	}
	for username, want := range map[string]string{"7": "7 Student", "ZOE": "7 Student", "zoe@school.example": "7 Student", "8": "8 Staff mentor"} {
		asserted, err := signIn(username, "open sesame")
		must.OK(t, err)
		must.Equal(t, username, strings.Join(asserted.Values("userId", "roles"), " "), want)
	}
	for username, password := range map[string]string{"7": "wrong", "none": "", "off": "open sesame", "away": "open sesame", "nobody": "open sesame"} {
		_, err := signIn(username, password)
		must.Be(t, err, refusal.WrongPassword)
	}
}
