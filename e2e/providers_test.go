package e2e

import (
	"net"
	"net/http"
	"path/filepath"
	"strings"
	"testing"

	"github.com/hallpass-sso/hallpass/internal/platform/refusal"
	"github.com/hallpass-sso/hallpass/internal/testing/must"
	"github.com/hallpass-sso/hallpass/internal/testing/testenv"
	"github.com/hallpass-sso/hallpass/internal/testing/testweb"
)

// withRealm returns a running gateway, once realm has given the keys of its realm oak.
func withRealm(t *testing.T, realm func(gateway, address, port string) string) (node *testenv.Process, data string) {
	t.Helper()
	data, address := t.TempDir(), testenv.FreeAddress(t)
	node = start(t, "serve", "--data", data, "--allow-network", "127.0.0.0/8")
	_, port, _ := net.SplitHostPort(address)
	apply(t, `tenants: [{id: west, name: West, organizations: [{id: oak, name: Oak, type: district}],
  realms: [{id: oak, name: Oak, organization: oak, `+realm(node.URL, address, port)+`}]}]`, "--data", data)
	return node, data
}

func TestPysaml2SignedAndEncryptedThroughOurRollover(t *testing.T) {
	t.Parallel()
	testenv.Need(t, "python3-pysaml2", "/usr/lib/python3/dist-packages/saml2/server.py")
	var idp *testenv.Process
	node, data := withRealm(t, func(gateway, address, port string) string {
		keys := t.TempDir()
		testenv.WriteKeyPair(t, keys)
		idp = testenv.Run(t, address, nil, "/usr/bin/python3", "testdata/pysaml2_idp.py", port, keys, gateway+"/saml/metadata")
		return `saml: {metadata_url: "http://` + address + `/metadata"}`
	})
	login := func() {
		t.Helper()
		page := testweb.New(t, http.DefaultTransport).Get(node.URL + "/?realm=oak")
		page.Click("Continue").Shows("Hello, Thea Nguyễn", "faculty")
	}
	published := func() string { return testweb.New(t, http.DefaultTransport).Get(node.URL + "/oauth/jwks").Body }
	login()
	for _, step := range []string{"publish", "switch", "retire"} {
		if step != "publish" {
			contains(t, hallpass(t, 1, "keys", step, "--data", data), "It is safe to "+step)
		}
		before := published()
		hallpass(t, 0, "keys", step, "--urgent", "--data", data)
		testenv.Eventually(t, "the node to see the step", func() bool { return published() != before })
		login()
		if step == "publish" {
			contains(t, hallpass(t, 0, "keys", "--data", data), "saml  next", "hallpass keys switch oidc")
			idp.Stop() // it loads our metadata this once
			idp.Start()
		}
	}
}

func TestOIDCProvider(t *testing.T) {
	t.Parallel()
	testenv.Need(t, "oidc-provider (npm)", filepath.Join(testenv.Root(), "e2e/node_modules/oidc-provider/package.json"))
	node, _ := withRealm(t, func(gateway, address, port string) string {
		testenv.Run(t, address, nil, testenv.Need(t, "nodejs", "node"), "testdata/oidc_provider.mjs", port, gateway+"/oidc/callback/oak", appSecret)
		return `oidc: {issuer: "http://localhost:` + port + `", client_id: hallpass, client_secret: "${APP_SECRET}", scopes: [groups], required_claim: hd, required_values: [oak.example]}`
	})
	login := func(name string) *testweb.Page {
		return testweb.New(t, http.DefaultTransport).Get(node.URL+"/?realm=oak").Click("Sign-in", "login", name, "password", "any").Click("Continue")
	}
	login("thea@oak.example").Shows("Hello, Thea Nguyễn", "faculty")
	login("thea@elsewhere.example").Refuses(refusal.WrongDistrict)
}

func TestMetricsHaveAListenerOfTheirOwn(t *testing.T) {
	t.Parallel()
	data, address := t.TempDir(), testenv.FreeAddress(t)
	apply(t, `tenants: [{id: west, name: West, organizations: [{id: oak, name: Oak, type: district}],
  realms: [{id: oak, name: Oak, organization: oak, saml: {metadata_file: "`+testenv.Data(t, "saml/idp-metadata/azure-ad-bom.xml")+`"}}]}]`, "--data", data)
	node, b := start(t, "serve", "--data", data, "--metrics-listen", address), testweb.New(t, http.DefaultTransport)
	contains(t, b.Get("http://"+address+"/metrics").Body, `certificate_expiry_timestamp_seconds{realm="oak",sha256="169cfaa5`)
	must.Equal(t, "the public listener has them", strings.Contains(b.Get(node.URL+"/metrics").Body, "hallpass_provider"), false)
}
