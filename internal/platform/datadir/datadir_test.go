//go:build unix

package datadir_test

import (
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"syscall"
	"testing"

	"github.com/jonboulle/clockwork"

	"github.com/hallpass-sso/hallpass/internal/platform/datadir"
	"github.com/hallpass-sso/hallpass/internal/registry/orgs"
	"github.com/hallpass-sso/hallpass/internal/roster"
	"github.com/hallpass-sso/hallpass/internal/server"
	"github.com/hallpass-sso/hallpass/internal/testing/must"
)

func TestOnlyTheServersUserAndRootMayWorkOnItsData(t *testing.T) {
	t.Parallel()
	dir, me := t.TempDir(), os.Geteuid()
	must.OK(t, datadir.CheckUser(dir, me+1))
	must.OK(t, datadir.Ensure(filepath.Join(dir, "hallpass.db")))
	must.Say(t, datadir.CheckUser(dir, me+1), fmt.Sprintf("belongs to user %d", me))
	must.OK(t, datadir.CheckUser(dir, me))
	must.OK(t, datadir.CheckUser(dir, 0))
}

func TestEveryFileThatRootMakesGoesToTheServersUser(t *testing.T) {
	t.Parallel()
	if os.Geteuid() != 0 {
		t.Skip("only root can give files away")
	}
	const serversUser = 65534
	for what, owned := range map[string]string{"an empty folder of the server's": ".", "root's folder with the server's data": "hallpass.db"} {
		dir := t.TempDir()
		must.OK(t, datadir.Ensure(filepath.Join(dir, owned)))
		must.OK(t, os.Chown(filepath.Join(dir, owned), serversUser, serversUser))

		stores, err := server.OpenStores(t.Context(), server.Storage{Dir: dir}, clockwork.NewFakeClock())
		must.OK(t, err)
		_, err = stores.Keys(t.Context())
		must.OK(t, err)
		_, err = stores.Roster.Write(t.Context(), roster.Job{Root: orgs.Ref{Tenant: "west"}}, func(*roster.Writer) error { return nil })
		must.OK(t, err)

		files, err := os.ReadDir(dir)
		must.OK(t, err)
		owners := map[string]uint32{}
		for _, f := range files {
			info, err := f.Info()
			must.OK(t, err)
			owners[f.Name()] = info.Sys().(*syscall.Stat_t).Uid
		}
		want := map[string]uint32{}
		for _, name := range slices.AppendSeq([]string{"master.key", "roster.db-wal", "hallpass.db-shm", "roster.db.bulk.lock"}, maps.Keys(owners)) {
			want[name] = serversUser
		}
		must.Equal(t, what, owners, want)
		must.OK(t, stores.Close())
	}
}
