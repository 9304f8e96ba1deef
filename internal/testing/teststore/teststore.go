// Package teststore gives a test a temporary SQLite database, for testing a store without a gateway.
package teststore

import (
	"testing"
	"time"

	"github.com/jonboulle/clockwork"

	"github.com/hallpass-sso/hallpass/certs"
	"github.com/hallpass-sso/hallpass/internal/platform/db"
	"github.com/hallpass-sso/hallpass/internal/registry/orgs"
	"github.com/hallpass-sso/hallpass/internal/testing/must"
	"github.com/hallpass-sso/hallpass/realms"
)

// The organizations that [Open] creates. Elm is a school of Maple. Maple and Harbor are districts
// of the state West. EastMaple has the same id as Maple, in another tenant.
var (
	West      = orgs.Ref{Tenant: "west", ID: "state"}
	Maple     = orgs.Ref{Tenant: "west", ID: "maple"}
	Elm       = orgs.Ref{Tenant: "west", ID: "elm"}
	Harbor    = orgs.Ref{Tenant: "west", ID: "harbor"}
	EastMaple = orgs.Ref{Tenant: "east", ID: "maple"}
)

// Database is a database with two tenants in it, on a clock that the test moves.
type Database struct {
	DB     *db.DB
	Clock  *clockwork.FakeClock
	Orgs   *orgs.Store
	Realms *realms.Store

	t testing.TB
}

// Open returns a new database, which is closed when the test ends.
func Open(t testing.TB) *Database {
	t.Helper()
	clock := clockwork.NewFakeClockAt(time.Date(2026, time.August, 17, 8, 0, 0, 0, time.UTC))
	opened, err := db.Open(t.Context(), db.Config{Dir: t.TempDir(), Clock: clock})
	must.OK(t, err)
	t.Cleanup(func() { must.OK(t, opened.Close()) })
	d := &Database{DB: opened, Clock: clock, Orgs: orgs.NewStore(opened), t: t}
	d.Realms = realms.NewStore(realms.Config{DB: opened, Orgs: d.Orgs})

	must.OK(t, d.Orgs.SaveTenant(t.Context(), orgs.Tenant{ID: "west", Name: "Westmark"}))
	must.OK(t, d.Orgs.SaveTenant(t.Context(), orgs.Tenant{ID: "east", Name: "Eastmark"}))
	for _, o := range []orgs.Organization{
		{Ref: West, Name: "Westmark", Type: orgs.State},
		{Ref: Maple, Name: "Maple Falls", Type: orgs.District, Parent: West.ID},
		{Ref: Elm, Name: "École Elm", Type: orgs.School, Parent: Maple.ID},
		{Ref: Harbor, Name: "Harbor Point", Type: orgs.District, Parent: West.ID},
		{Ref: EastMaple, Name: "Maple Grove", Type: orgs.District},
	} {
		must.OK(t, d.Orgs.Save(t.Context(), o))
	}
	return d
}

// AddRealm adds a SAML realm whose provider is at Okta.
func (d *Database) AddRealm(id string, at orgs.Ref) realms.Realm {
	d.t.Helper()
	provider := realms.Provider{EntityID: "http://www.okta.com/" + id}
	must.OK(d.t, d.Realms.Save(d.t.Context(), realms.Realm{ID: id, Name: id, Organization: at, SAML: realms.SAML{Provider: provider}}))
	realm, err := d.Realms.Get(d.t.Context(), id)
	must.OK(d.t, err)
	return realm
}

// Keyring makes the deployment's keys, which takes a moment.
func (d *Database) Keyring() *certs.Keyring {
	d.t.Helper()
	ring, err := certs.Open(d.t.Context(), certs.Config{DB: d.DB, Clock: d.Clock, Dir: d.t.TempDir()})
	must.OK(d.t, err)
	return ring
}
