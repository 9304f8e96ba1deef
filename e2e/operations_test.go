package e2e

import (
	"crypto/tls"
	"crypto/x509"
	"encoding/json"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/hallpass-sso/hallpass/internal/testing/must"
	"github.com/hallpass-sso/hallpass/internal/testing/testenv"
	"github.com/hallpass-sso/hallpass/internal/testing/testgate"
	"github.com/hallpass-sso/hallpass/internal/testing/testweb"
)

func TestBackupAndRestoreAcrossStores(t *testing.T) {
	t.Parallel()
	data, files := t.TempDir(), t.TempDir()
	node := start(t, "serve", "--data", data)
	district := school(t, node.URL, "--data", data)
	// A school that is older than its district comes first in the table.
	apply(t, `tenants: [{id: west, organizations: [{id: elm, parent: maple}], keys: [{id: sis, kind: import, organization: maple, secret: "${APP_SECRET}"}]}]`, "--data", data)
	export := testenv.WriteFile(t, files, "export.zip", string(testgate.MapleRoster.With("orgs.csv", "sourcedId,name,type,parentSourcedId\noak,Oak,school,maple\n").Zip(t)))
	hallpass(t, 0, "import", export, "--tenant", "west", "--data", data)
	before, err := connect(t, node.URL, district).Login(t.Context(), "maple", "007")
	must.OK(t, err)
	setup := hallpass(t, 0, "export", "--data", data)
	first, second := filepath.Join(files, "first"), filepath.Join(files, "second")
	contains(t, hallpass(t, 0, "backup", first, "--data", data), "master key")
	node.Stop()
	key, err := os.ReadFile(filepath.Join(data, "master.key"))
	must.OK(t, err)
	withKey := func(flags ...string) []string {
		return append(flags, "--data", t.TempDir(), "--master-key", strings.TrimSpace(string(key)))
	}
	postgres, embedded := withKey("--database", testenv.Postgres(t).URL), withKey()

	contains(t, hallpass(t, 1, "backup", first, "--data", data), "replaces no file")
	contains(t, hallpass(t, 1, "restore", first, "--data", data), "not empty")
	contains(t, hallpass(t, 1, "restore", first, "--data", t.TempDir()), "needs the master key")
	contains(t, hallpass(t, 1, append([]string{"restore", export}, embedded...)...), "no backup")
	hallpass(t, 0, append([]string{"restore", first}, postgres...)...)
	hallpass(t, 0, append([]string{"backup", second}, postgres...)...)
	hallpass(t, 0, append([]string{"restore", second}, embedded...)...)

	for _, stores := range [][]string{postgres, embedded} {
		must.Equal(t, "the set-up", hallpass(t, 0, append([]string{"export"}, stores...)...), setup)
		contains(t, hallpass(t, 0, append([]string{"import", export, "--tenant", "west"}, stores...)...), "0 imported, 20 unchanged")
		restored := testenv.Run(t, node.Address, environment, binary, append([]string{"serve", "--listen", node.Address}, stores...)...)
		after, err := connect(t, node.URL, district).Login(t.Context(), "maple", "007")
		must.OK(t, err)
		must.Equal(t, "sub", after.Subject, before.Subject)
		testweb.New(t, &http.Transport{}).Get(node.URL+"/login?realm=admin&next=/admin/audit").Click("Sign in", "username", "root", "password", password).Click("Continue").Shows("key sis")
		restored.Stop()
	}
}

func TestDoctor(t *testing.T) {
	t.Parallel()
	data := t.TempDir()
	node := start(t, "serve", "--data", data)
	school(t, node.URL, "--data", data)
	contains(t, hallpass(t, 0, "doctor", "--data", data, "--url", node.URL), "ok    keys", "ok    clock: it agrees with the public URL", "it has this database's keys", "1 looked at", "ok    roster")
	apply(t, `tenants: [{id: west, realms: [{id: old, name: Old, organization: maple, saml: {metadata_file: "`+testenv.Data(t, "saml/idp-metadata/pingone.xml")+`"}}]}]`, "--data", data)
	contains(t, hallpass(t, 1, "doctor", "--data", data, "--url", strings.Replace(node.URL, "127.0.0.1", "localhost", 1), "--redis", "redis://"+testenv.FreeAddress(t),
		"--master-key", masterKey),
		"FAIL  sessions", "Check --redis", "FAIL  keys", "FAIL  public URL", "that its --url is this one", "warn  realm old", "expired on", "failed checks: 3")
}

func trusting(roots *x509.CertPool) http.RoundTripper {
	return &http.Transport{TLSClientConfig: &tls.Config{RootCAs: roots}}
}

func TestTLSAllRoundWithSecretsFromFiles(t *testing.T) {
	t.Parallel()
	theirs, ours := t.TempDir(), t.TempDir()
	testenv.WriteKeyPair(t, theirs)
	transport := trusting(testenv.WriteKeyPair(t, ours))
	cert, key, redisAddress := filepath.Join(theirs, "cert.pem"), filepath.Join(theirs, "key.pem"), testenv.FreeAddress(t)
	testenv.Redis(t, "--tls-port", strings.Split(redisAddress, ":")[1], "--tls-cert-file", cert, "--tls-key-file", key, "--tls-auth-clients", "no")
	slapd := testenv.LDAP(t, "TLSCertificateFile "+cert, "TLSCertificateKeyFile "+key)
	var env []string
	for name, url := range map[string]string{
		"REDIS": "rediss://" + redisAddress, "LDAP": strings.NewReplacer("ldap:", "ldaps:", slapd.Address, slapd.TLSAddress).Replace(slapd.URL),
		"DATABASE": strings.Replace(testenv.PostgresTLS(t, theirs).URL, "disable", "verify-full", 1),
	} {
		env = append(env, "HALLPASS_"+name+"_FILE="+testenv.WriteFile(t, ours, name, url+"\n"))
	}
	address, metrics := testenv.FreeAddress(t), testenv.FreeAddress(t)
	flags := []string{"serve", "--data", ours, "--listen", address, "--metrics-listen", metrics, "--log-format", "json", "--tls-cert", ours + "/cert.pem", "--tls-key", ours + "/key.pem"}
	untrusting := exec.CommandContext(t.Context(), binary, flags...)
	untrusting.Env = env
	refusal, _ := untrusting.CombinedOutput()
	contains(t, string(refusal), "certificate signed by unknown authority")

	node := testenv.Run(t, address, append(env, "SSL_CERT_FILE="+cert), binary, flags...)
	status, _ := get(t, transport, "https://"+address+"/readyz")
	must.Equal(t, "ready", status, http.StatusOK)

	t.Log("a refusal is counted, and logged under its request's id")
	id := testweb.New(t, transport).Get("https://" + address + "/oauth/userinfo").Header.Get("X-Request-Id")
	_, counted := get(t, http.DefaultTransport, "http://"+metrics+"/metrics")
	contains(t, counted, `hallpass_requests_total{outcome="unknown_token",route="/oauth/userinfo"} 1`, "hallpass_request_duration_seconds_bucket", "process_resident_memory_bytes")
	testenv.Eventually(t, "the log's line", func() bool {
		return slices.ContainsFunc(strings.Split(node.Output.String(), "\n"), func(line string) bool {
			var said struct{ Request, Cause string }
			return json.Unmarshal([]byte(line), &said) == nil && said.Request == id && said.Cause == "unknown_token"
		})
	})

	t.Log("a renewed certificate needs no restart")
	transport = trusting(testenv.WriteKeyPair(t, ours))
	testenv.Eventually(t, "the new certificate", func() bool {
		req, err := http.NewRequestWithContext(t.Context(), http.MethodGet, "https://"+address+"/healthz", nil)
		must.OK(t, err)
		resp, err := transport.RoundTrip(req)
		return err == nil && resp.Body.Close() == nil
	})
}
