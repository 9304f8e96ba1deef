package e2e

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"encoding/json"
	"fmt"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/go-jose/go-jose/v4"

	"github.com/hallpass-sso/hallpass/internal/testing/must"
	"github.com/hallpass-sso/hallpass/internal/testing/testenv"
)

func TestOpenIDClient(t *testing.T) {
	t.Parallel()
	testenv.Need(t, "openid-client (npm)", filepath.Join(testenv.Root(), "e2e/node_modules/openid-client/package.json"))
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	must.OK(t, err)
	private, err := json.Marshal(jose.JSONWebKey{Key: key})
	must.OK(t, err)
	public, err := json.Marshal(jose.JSONWebKeySet{Keys: []jose.JSONWebKey{{Key: key.Public()}}})
	must.OK(t, err)

	data := t.TempDir()
	node := start(t, "serve", "--data", data)
	f := federate(t, node.URL, "--data", data)
	apply(t, fmt.Sprintf(`{apps: [{client_id: keyed, name: Keyed, redirect_uris: [%q], jwks: %q, signing_alg: ES256, jwt_access_tokens: true, device_grant: true}],
tenants: [{id: west, approvals: [{app: keyed, organization: maple}, {app: gradebook, organization: maple}]}]}`, callback, public), "--data", data)
	b := f.browser()
	f.login(b)

	app := exec.CommandContext(t.Context(), testenv.Need(t, "nodejs", "node"), "testdata/openid_client.mjs", node.URL, callback, string(private))
	var complaints testenv.Output
	app.Stderr = &complaints
	in, err := app.StdinPipe()
	must.OK(t, err)
	out, err := app.StdoutPipe()
	must.OK(t, err)
	must.OK(t, app.Start())
	var done []string
	for lines := json.NewDecoder(out); lines.More(); {
		var said struct{ Open, Done string }
		if must.OK(t, lines.Decode(&said)); said.Done != "" {
			done = append(done, said.Done)
			continue
		}
		page := b.Get(said.Open)
		if strings.Contains(said.Open, "user_code") {
			page.Click("Yes")
		}
		fmt.Fprintln(in, page.Location())
	}
	if err := app.Wait(); err != nil {
		t.Fatalf("%v after %q: %s", err, done, &complaints)
	}
	must.Equal(t, "flows", done, []string{"code: Thea Nguyễn", "par: Thea Nguyễn", "refresh: Thea Nguyễn", "device: Thea Nguyễn", "logout: true, then false"})
}
