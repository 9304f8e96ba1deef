package admin_test

import (
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/hallpass-sso/hallpass/internal/admin/setup"
	"github.com/hallpass-sso/hallpass/internal/registry/accounts"
	"github.com/hallpass-sso/hallpass/internal/server"
	"github.com/hallpass-sso/hallpass/internal/testing/must"
	"github.com/hallpass-sso/hallpass/internal/testing/testenv"
	"github.com/hallpass-sso/hallpass/internal/testing/testgate"
	"github.com/hallpass-sso/hallpass/roles"
)

func TestSSHKeysAreManagedInTheConsoleAndAudited(t *testing.T) {
	t.Parallel()
	g, key := testgate.Start(t), testenv.NewSSHKey(t)
	ines, dev := g.NewAdmin("ines", "west/maple", roles.IngestionUser), g.NewAdmin("dev", "west/maple", roles.DistrictAdmin)
	own := ines.Open("/me").Click("SSH keys for SFTP").Shows("No keys yet", "SFTP is not turned on")
	own.Click("Add key", "public_key", "hello").Shows("This must be one public key")
	own.Click("Add key", "public_key", key.Public+" nightly").Shows("nightly", key.Fingerprint)
	own.Click("Add key", "public_key", key.Public).Shows("already has the key")

	dev.Do("GET /accounts/ines/losses").Has(`"SSH keys"`)
	dev.Open("/accounts/ines").Click("SSH keys for SFTP").Shows(key.Fingerprint).Click("Remove").Shows("No keys yet")
	ines.Do("GET /me/ssh-keys").Is(http.StatusOK, `{"items": []}`)
	dev.Do("GET /audit").Has(`"after":"`+key.Fingerprint+` nightly"`, `"before":"`+key.Fingerprint+` nightly"`)
}

func TestTheSetUpFileDeclaresSSHKeysWhereverAccountsAre(t *testing.T) {
	t.Parallel()
	for name, storage := range map[string]func(*testing.T) server.Storage{
		"embedded": func(*testing.T) server.Storage { return server.Storage{} },
		"external": func(t *testing.T) server.Storage {
			t.Helper()
			return server.Storage{LDAP: testenv.LDAP(t).URL, Database: testenv.Postgres(t).URL}
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			g, old, next := testgate.Start(t, testgate.Options{Storage: storage(t)}), testenv.NewSSHKey(t), testenv.NewSSHKey(t)
			declare := func(more string) []string {
				return g.Apply(`accounts: [{username: sis, name: SIS, tenant: west, organization: maple, roles: [Ingestion User]` + more + `}]`)
			}
			works := func(key testenv.SSHKey) bool {
				keys, err := g.Admin.CommandLine(nil).SSHKeys(t.Context(), "sis")
				must.OK(t, err)
				return slices.ContainsFunc(keys, func(k accounts.SSHKey) bool { return k.Fingerprint == key.Fingerprint })
			}
			declare(", ssh_keys: [" + old.Public + "]")
			must.Equal(t, "with no list", declare(""), nil)
			must.Equal(t, "the first key is there", works(old), true)
			must.Equal(t, "a new list", declare(`, password: "${PASSWORD}", ssh_keys: [`+next.Public+" nightly]"), []string{"changed account sis: password, ssh_keys"})
			must.Equal(t, "the keys that are there", []bool{works(old), works(next)}, []bool{false, true})

			exported, err := setup.Export(t.Context(), g.Admin)
			must.OK(t, err)
			must.Equal(t, "the export has the key", strings.Contains(string(exported), next.Public+" nightly"), true)
			must.Equal(t, "applying the export", g.Apply(string(exported)), nil)
			_, err = g.TryApply(`accounts: [{username: sis, ssh_keys: [nonsense]}]`, false)
			must.Say(t, err, "ssh_keys", "must be one public key")
		})
	}
}
