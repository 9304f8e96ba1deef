package admin_test

import (
	"sync"
	"testing"

	"github.com/hallpass-sso/hallpass/internal/admin"
	"github.com/hallpass-sso/hallpass/internal/platform/db"
	"github.com/hallpass-sso/hallpass/internal/platform/refusal"
	"github.com/hallpass-sso/hallpass/internal/registry/accounts"
	"github.com/hallpass-sso/hallpass/internal/server"
	"github.com/hallpass-sso/hallpass/internal/testing/must"
	"github.com/hallpass-sso/hallpass/internal/testing/testenv"
	"github.com/hallpass-sso/hallpass/internal/testing/testgate"
	"github.com/hallpass-sso/hallpass/roles"
)

var gradebook, teacher = testgate.Gradebook, testgate.Teacher

func TestNobodyGrantsOrManagesARoleAboveTheirOwn(t *testing.T) {
	g := testgate.Start(t)
	district, state := g.NewAdmin("dana", "west/maple", roles.DistrictAdmin), g.NewAdmin("stan", "west/state", roles.StateAdmin)
	g.Apply(`accounts: [{username: dev, name: Dev, tenant: west, organization: maple, roles: [Application Developer]}]`)
	for _, role := range []string{"Operator", "State Administrator", "Application Developer", "Sandbox Administrator"} {
		district.Do(`POST /accounts {"username":"n","name":"N","tenant":"west","organization":"maple","roles":["` + role + `"]}`).Fails(refusal.Forbidden)
		district.Do(`PATCH /accounts/dana {"roles":["District Administrator","` + role + `"]}`).Fails(refusal.Forbidden)
	}
	for _, call := range []string{`PATCH /accounts/dev {"roles":["Ingestion User"]}`, "POST /accounts/dev/reset", "DELETE /accounts/dev/totp", "DELETE /accounts/dev"} {
		district.Do(call).Fails(refusal.Forbidden)
	}
	state.Do("DELETE /organizations/west/maple").Fails(refusal.Conflict, "dev would go too")

	// Nor is there a way up, sideways or out by moving things.
	district.Do(`PATCH /accounts/dana {"organization":"harbor"}`).Fails(refusal.NotFound)
	district.Do(`PATCH /accounts/dana {"tenant":"","organization":""}`).Fails(refusal.Invalid)
	district.Do(`PATCH /accounts/dana {"password":"chosen by the caller"}`).Fails(refusal.Invalid)
	district.Do(`PATCH /organizations/west/maple {"type":"state"}`).Fails(refusal.Conflict)
	district.Do(`POST /organizations {"tenant":"west","id":"top","name":"Top","type":"state"}`).Fails(refusal.Invalid)
	district.Do(`POST /organizations {"tenant":"west","id":"harbor","name":"Mine now","type":"school","parent":"maple"}`).Fails(refusal.Invalid, "taken")
	district.Do(`POST /accounts {"username":"STAN ","name":"N","tenant":"west","organization":"maple","roles":["Ingestion User"]}`).Fails(refusal.Invalid, "taken")
	state.Do(`PATCH /organizations/west/maple {"type":"school"}`).Fails(refusal.Invalid, "dana has a role")
	district.Do("DELETE /organizations/west/maple").Fails(refusal.Conflict)
}

func TestTheLastOneInChargeStays(t *testing.T) {
	g := testgate.Start(t)
	root, dana := g.NewAdmin("root", "", roles.Operator), g.NewAdmin("dana", "west/maple", roles.DistrictAdmin)
	g.Apply(`accounts: [{username: off, name: Off, disabled: true, roles: [Operator]},
		{username: far, name: Far, tenant: west, organization: harbor, roles: [District Administrator]}]`)
	root.Do("DELETE /accounts/root").Fails(refusal.Conflict, "their own")
	root.Do("POST /accounts/root/reset").Fails(refusal.Conflict, "their own")
	root.Do(`PATCH /accounts/root {"disabled":true}`).Fails(refusal.Invalid, "their own")
	root.Do(`PATCH /accounts/root {"roles":["Application Developer"]}`).Fails(refusal.Conflict, "last Operator")
	dana.Do(`PATCH /accounts/dana {"roles":["Realm Administrator"]}`).Fails(refusal.Conflict, "last District Administrator")
	root.Do("DELETE /accounts/dana").OK()
}

func TestTwoOperatorsCannotRemoveEachOtherAtOnce(t *testing.T) {
	g := testgate.Start(t)
	var actors []*admin.Actor
	for _, name := range []string{"ann", "bob"} {
		g.NewAdmin(name, "", roles.Operator)
		account, err := g.Accounts.Get(t.Context(), name)
		must.OK(t, err)
		actors = append(actors, g.Admin.InConsole(account))
	}
	var errs [2]error
	var wg sync.WaitGroup
	for i, actor := range actors {
		wg.Go(func() { errs[i] = actor.DeleteAccount(t.Context(), actors[1-i].Self().Username) })
	}
	wg.Wait()
	if (errs[0] == nil) == (errs[1] == nil) {
		t.Errorf("want one success, got %v", errs)
	}
}

func TestTakingAccessAwayHoldsAtOnce(t *testing.T) {
	for name, storage := range map[string]func(*testing.T) server.Storage{
		"embedded": func(*testing.T) server.Storage { return server.Storage{} },
		"LDAP":     func(t *testing.T) server.Storage { return server.Storage{LDAP: testenv.LDAP(t).URL} },
	} {
		t.Run(name, func(t *testing.T) {
			g := testgate.Start(t, testgate.Options{Storage: storage(t)})
			root, dana := g.NewAdmin("root", "", roles.Operator), g.NewAdmin("dana", "west/maple", roles.DistrictAdmin, roles.RealmAdmin)
			dana.Open("/realms").Shows("Maple Falls")
			root.Do(`PATCH /accounts/dana {"roles":["District Administrator"]}`).OK()
			dana.Open("/realms").Refuses(refusal.Forbidden)
			dana.Do("GET /realms").Fails(refusal.Forbidden)

			root.Do(`PATCH /accounts/dana {"disabled":true}`).OK()
			dana.Open("").Refuses(refusal.AccountClosed)
			root.Do("POST /accounts/dana/reset").Fails(refusal.Conflict)
			root.Do(`PATCH /accounts/dana {"disabled":false}`).OK()
			dana.Do("GET /me").Fails(refusal.BadAPIToken)
			dana.Open("").Refuses(refusal.CredentialsChanged)

			// A new account with the old name inherits nothing.
			root.Do("DELETE /accounts/dana").OK()
			g.NewAdmin("dana", "west/maple", roles.DistrictAdmin)
			dana.Open("").Refuses(refusal.AccountClosed)
			dana.Do("GET /me").Fails(refusal.BadAPIToken)

			must.Equal(t, "losses", root.Do("GET /organizations/west/state/losses").OK().Body, `{"losses":[{"what":"organizations","count":2},`+
				`{"what":"realms","count":2},{"what":"accounts","count":1},{"what":"approvals of apps","count":3}]}`+"\n")
			root.Do("DELETE /organizations/west/state").OK()
			must.Equal(t, "accounts left", len(testgate.Decode[db.Page[accounts.Account]](root.Do("GET /accounts")).Items), 1)
		})
	}
}

func TestDisablingShutsOutAllBelow(t *testing.T) {
	g := testgate.Start(t)
	root, dana := g.NewAdmin("root", "", roles.Operator), g.NewAdmin("dana", "west/maple", roles.RealmAdmin)
	tokens := g.Tokens(g.Browser(), gradebook, teacher)
	for path, by := range map[string]*testgate.Admin{"/tenants/west": root, "/organizations/west/state": root, "/realms/maple": dana} {
		by.Do("PATCH " + path + ` {"disabled":true}`).OK()
		g.Userinfo(tokens.AccessToken).Fails("invalid_token", refusal.Disabled)
		g.Browser().Get(g.Link(gradebook, "realm", "maple")).Refuses(refusal.Disabled)
		must.Equal(t, "in the picker", g.Browser().Get(g.Site.URL("/login?q=maple")).Words(".choice"), "")
		if by == root {
			dana.Do("GET /me").Fails(refusal.Disabled)
		}
		by.Do("PATCH " + path + ` {"disabled":false}`).OK()
		g.Userinfo(tokens.AccessToken).OK()
	}

	dana.Do("DELETE /realms/maple").OK()
	g.SetMaple(`name: Again, organization: maple, saml: {metadata_file: maple.xml}`)
	g.Userinfo(tokens.AccessToken).Fails("invalid_token", refusal.UnknownRealm)
}
