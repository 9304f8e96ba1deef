package setup_test

import (
	"testing"

	"github.com/hallpass-sso/hallpass/internal/admin/setup"
	"github.com/hallpass-sso/hallpass/internal/testing/must"
	"github.com/hallpass-sso/hallpass/internal/testing/testenv"
)

func FuzzRead(f *testing.F) {
	testenv.Corpus(f, `apps: [{client_id: a, name: &n A, secret: "${SECRET}", redirect_uris: [https://a.example/]}]
tenants:
  - id: west
    name: *n
    keys: [{id: sis, kind: import, organization: "007"}]
    realms: [{id: maple, disabled: true, role_groups: [{name: A, roles: [a], rights: [B]}]}]`)
	f.Fuzz(func(t *testing.T, content []byte) {
		name := testenv.WriteFile(t, t.TempDir(), "setup.yaml", string(content))
		if _, err := setup.Read(name, func(string) (string, bool) { return "a: b", true }); err != nil {
			must.Say(t, err, "setup.yaml")
		}
	})
}
