package identity_test

import (
	"encoding/json"
	"testing"

	"github.com/hallpass-sso/hallpass/internal/registry/identity"
	"github.com/hallpass-sso/hallpass/internal/testing/must"
)

func TestTheAccountBehindAnIdentity(t *testing.T) {
	t.Parallel()
	account := identity.Account{ID: "a1", Epoch: 2}
	for name, c := range map[string]struct {
		id           identity.Identity
		behind       identity.Account
		impersonated bool
	}{
		"a district's teacher": {identity.Identity{UserID: "nguyen"}, identity.Account{}, false},
		"an administrator":     {identity.Identity{Account: account}, account, false},
		"a made-up person":     {identity.Identity{Impersonator: identity.Impersonator{Account: account, Username: "dara"}}, account, true},
	} {
		must.Equal(t, name+": account", c.id.Behind(), c.behind)
		must.Equal(t, name+": impersonated", c.id.Impersonated(), c.impersonated)
	}
}

func TestAPersonWithNoNameIsShownByUserID(t *testing.T) {
	t.Parallel()
	must.Equal(t, "with a name", identity.Identity{UserID: "nguyen", Name: "Thea"}.DisplayName(), "Thea")
	must.Equal(t, "with none", identity.Identity{UserID: "nguyen"}.DisplayName(), "nguyen")
}

// Sessions and tokens store an identity under its JSON names, so these can never change.
func TestEveryStoredFieldIsStillRead(t *testing.T) {
	t.Parallel()
	const stored = `{"realm":"maple","realm_uid":"R","sub":"S","user_id":"nguyen","entry":"E",` +
		`"account":{"id":"A","epoch":1,"second_factor":true},` +
		`"impersonator":{"account":{"id":"D"},"username":"dara","sub":"DS","sandbox":"dev"},` +
		`"voucher":{"key":"K","key_uid":"KU","app":"quiz","assessment":{"id":"T","new":true,"group":"G","internal_id":"I","parameters":{"a":"b"}}},` +
		`"name":"Thea Nguyen","given_name":"Thea","family_name":"Nguyen","email":"t@school.example","roles":["Teacher"],"roles_withheld":true,` +
		`"auth_time":"2026-08-17T08:00:00Z","not_after":"2026-08-17T16:00:00Z",` +
		`"upstream":{"value":"V","session":"I","format":"F","qualifier":"Q","sp_qualifier":"SQ"}}`
	var id identity.Identity
	must.OK(t, json.Unmarshal([]byte(stored), &id))
	written, err := json.Marshal(id)
	must.OK(t, err)
	must.Equal(t, "written back", string(written), stored)
}
