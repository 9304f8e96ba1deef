package accesskeys_test

import (
	"testing"

	"github.com/hallpass-sso/hallpass/internal/platform/db"
	"github.com/hallpass-sso/hallpass/internal/platform/refusal"
	"github.com/hallpass-sso/hallpass/internal/registry/accesskeys"
	"github.com/hallpass-sso/hallpass/internal/registry/orgs"
	"github.com/hallpass-sso/hallpass/internal/testing/must"
	"github.com/hallpass-sso/hallpass/internal/testing/teststore"
)

// open returns a store with Elm's import key "sis", and the launch key "lms" of Harbor's realm.
func open(t *testing.T) (*accesskeys.Store, *teststore.Database) {
	t.Helper()
	d := teststore.Open(t)
	s := accesskeys.NewStore(d.DB)
	realm := d.AddRealm("harbor", teststore.Harbor)
	must.OK(t, s.Save(t.Context(), accesskeys.Key{ID: "sis", Kind: accesskeys.Import, Organization: teststore.Elm}))
	must.OK(t, s.Save(t.Context(), accesskeys.Key{ID: "lms", Kind: accesskeys.Launch, Organization: realm.Organization, Realm: realm.ID}))
	return s, d
}

func importKey(t *testing.T, s *accesskeys.Store) accesskeys.Key {
	t.Helper()
	k, err := s.Get(t.Context(), "sis")
	must.OK(t, err)
	return k
}

func TestAKeyIsFoundOnlyForItsOwnKindOfRequest(t *testing.T) {
	t.Parallel()
	s, _ := open(t)
	k, err := s.Find(t.Context(), "sis", accesskeys.Import)
	must.OK(t, err)
	must.Equal(t, "organization", k.Organization, teststore.Elm)
	for _, id := range []string{"lms", "unknown", "nul\x00"} {
		_, err := s.Find(t.Context(), id, accesskeys.Import)
		must.Be(t, err, refusal.UnknownAccessKey)
	}
}

func TestASecretIsSealedToItsKey(t *testing.T) {
	t.Parallel()
	const shared = "sixteen letters!"
	s, d := open(t)
	ring, k := d.Keyring(), importKey(t, s)
	_, err := k.Secret(ring)
	must.Be(t, err, refusal.UnknownAccessKey)
	must.Equal(t, "whose refusal it is", refusal.From(err).Organization, "elm")

	must.FailAt(t, "a short secret", k.SetSecret(ring, shared[1:], d.Clock.Now()), "secret")
	must.OK(t, k.SetSecret(ring, shared, d.Clock.Now()))
	must.OK(t, s.Save(t.Context(), k))
	k = importKey(t, s)
	got, err := k.Secret(ring)
	must.OK(t, err)
	must.Equal(t, "secret", got, shared)

	k.ID = "lms"
	_, err = k.Secret(ring)
	must.Say(t, err, "authentication failed")
}

func TestAKeyKeepsItsUIDUntilItIsDeleted(t *testing.T) {
	t.Parallel()
	s, _ := open(t)
	k := importKey(t, s)
	must.OK(t, s.Save(t.Context(), k))
	must.Equal(t, "after a change", importKey(t, s).UID, k.UID)
	must.OK(t, s.Delete(t.Context(), "sis"))
	must.OK(t, s.Save(t.Context(), k))
	must.Equal(t, "the same when made again", importKey(t, s).UID == k.UID, false)
}

func TestALaunchKeyFollowsItsRealm(t *testing.T) {
	t.Parallel()
	s, d := open(t)
	inMaple := func(kind accesskeys.Kind) []string {
		page, err := s.List(t.Context(), orgs.Below(teststore.Maple), kind, db.Query{})
		must.OK(t, err)
		return db.Convert(page, func(k accesskeys.Key) string { return k.ID }).Items
	}
	must.Equal(t, "at first", inMaple(""), []string{"sis"})
	d.AddRealm("harbor", teststore.Maple)
	must.Equal(t, "once the realm has moved", inMaple(""), []string{"lms", "sis"})
	must.Equal(t, "launch keys", inMaple(accesskeys.Launch), []string{"lms"})
	must.OK(t, d.Realms.Delete(t.Context(), "harbor"))
	must.Equal(t, "once it is deleted", inMaple(""), []string{"sis"})
}
