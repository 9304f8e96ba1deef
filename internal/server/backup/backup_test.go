package backup_test

import (
	"encoding/base64"
	"errors"
	"os"
	"path/filepath"
	"testing"

	"github.com/jonboulle/clockwork"

	"github.com/hallpass-sso/hallpass/internal/platform/db"
	"github.com/hallpass-sso/hallpass/internal/registry/orgs"
	"github.com/hallpass-sso/hallpass/internal/server"
	"github.com/hallpass-sso/hallpass/internal/server/backup"
	"github.com/hallpass-sso/hallpass/internal/testing/must"
	"github.com/hallpass-sso/hallpass/internal/testing/testenv"
	"github.com/hallpass-sso/hallpass/internal/testing/testgate"
	"github.com/hallpass-sso/hallpass/realms"
)

func open(t *testing.T, masterKey string) *server.Stores {
	t.Helper()
	s, err := server.OpenStores(t.Context(), server.Storage{Dir: t.TempDir(), MasterKey: masterKey}, clockwork.NewFakeClock())
	must.OK(t, err)
	t.Cleanup(func() { must.OK(t, s.Close()) })
	return s
}

func TestABackupRestoresOnlyIntoEmptyStoresUnderItsMasterKey(t *testing.T) {
	t.Parallel()
	g, dir := testgate.Start(t), t.TempDir()
	g.Import(testgate.MapleRoster)
	key, err := os.ReadFile(filepath.Join(g.Dir, "master.key"))
	must.OK(t, err)

	file := filepath.Join(dir, "monday.zip")
	must.OK(t, backup.Write(t.Context(), g.Stores, file))
	must.Say(t, backup.Write(t.Context(), g.Stores, file), "replaces no file")
	written, err := filepath.Glob(filepath.Join(dir, "*"))
	must.OK(t, err)
	must.Equal(t, "files", written, []string{file})

	withTenant := open(t, string(key))
	must.OK(t, withTenant.Orgs.SaveTenant(t.Context(), orgs.Tenant{ID: "other", Name: "Other"}))
	must.Say(t, backup.Restore(t.Context(), file, withTenant), "not empty")
	withKeys := open(t, string(key))
	_, err = withKeys.Keys(t.Context())
	must.OK(t, err)
	must.Say(t, backup.Restore(t.Context(), file, withKeys), "not empty")
	for _, wrong := range []string{"", base64.StdEncoding.EncodeToString(make([]byte, 32))} {
		must.Say(t, backup.Restore(t.Context(), file, open(t, wrong)), "needs the master key")
	}

	restored := open(t, string(key))
	for _, content := range []string{"no zip", string(testgate.MapleRoster.Zip(t))} {
		must.Say(t, backup.Restore(t.Context(), testenv.WriteFile(t, dir, "other.zip", content), restored), "damaged, or no backup")
	}
	must.OK(t, backup.Restore(t.Context(), file, restored))
	must.Equal(t, "restored", describe(t, restored), describe(t, g.Stores))
}

// contents samples each kind of data that a backup holds.
type contents struct {
	Realm         realms.Realm
	MAC           string
	RosterEntries int
}

func describe(t *testing.T, s *server.Stores) contents {
	t.Helper()
	realm, realmErr := s.Realms.Get(t.Context(), "maple")
	ring, keysErr := s.Keys(t.Context())
	entries, rosterErr := s.Roster.DB().Count(t.Context(), "roster", &db.Where{})
	must.OK(t, errors.Join(realmErr, keysErr, rosterErr))
	return contents{realm, ring.MAC("test"), entries}
}
