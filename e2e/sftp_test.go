package e2e

import (
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/jonboulle/clockwork"

	"github.com/hallpass-sso/hallpass/internal/platform/db"
	"github.com/hallpass-sso/hallpass/internal/testing/must"
	"github.com/hallpass-sso/hallpass/internal/testing/testenv"
)

func TestABatchJobSendsLooseFilesWithAKeyToAnyNode(t *testing.T) {
	t.Parallel()
	data, dir := t.TempDir(), t.TempDir()
	openSSH := func(program, input string, args ...string) string {
		t.Helper()
		cmd := exec.CommandContext(t.Context(), testenv.Need(t, "openssh-client", program), args...)
		cmd.Dir, cmd.Stdin = dir, strings.NewReader(input)
		out, err := cmd.CombinedOutput()
		if err != nil {
			t.Fatalf("%s: %v: %s", program, err, out)
		}
		return string(out)
	}
	var keys []string
	for _, kind := range []string{"ed25519", "ecdsa", "rsa"} {
		openSSH("ssh-keygen", "", "-q", "-t", kind, "-N", "", "-f", kind)
		keys = append(keys, strconv.Quote(openSSH("ssh-keygen", "", "-y", "-f", kind)))
	}
	apply(t, midgar, "--data", data)
	apply(t, `accounts: [{username: ines, ssh_keys: [`+strings.Join(keys, ", ")+`]}]`, "--data", data)
	nodes := []string{testenv.FreeAddress(t), testenv.FreeAddress(t)}
	for _, address := range nodes {
		start(t, "serve", "--data", data, "--sftp-listen", address)
	}
	// A host key is learnt from the first node, and then required of the second.
	batch := func(node int, key, hostKey, commands string) string {
		t.Helper()
		_, port, _ := net.SplitHostPort(nodes[node])
		return openSSH("sftp", commands, "-F", "none", "-P", port, "-i", key, "-o", "IdentitiesOnly=yes", "-o", "IdentityAgent=none", "-o", "HostKeyAlgorithms="+hostKey,
			"-o", "HostKeyAlias=hallpass", "-o", "UserKnownHostsFile="+hostKey+".hosts", "-o", "StrictHostKeyChecking="+[]string{"accept-new", "yes"}[node], "-b", "-", "ines@127.0.0.1")
	}
	testenv.WriteFile(t, dir, "orgs.csv", "sourcedId,name,type,parentSourcedId\nelm,Elm School,school,STANDARD-SEA\n")
	testenv.WriteFile(t, dir, "users.csv", "sourcedId,role,orgSourcedIds,givenName,familyName\n1,student,elm,A,B\n")
	for key, hostKey := range map[string]string{"ed25519": "ssh-ed25519", "ecdsa": "ecdsa-sha2-nistp256", "rsa": "rsa-sha2-512"} {
		batch(0, key, hostKey, "mkdir nightly\ncd nightly\nput -p orgs.csv\nput users.csv .users.csv.writing")
		contains(t, batch(1, key, hostKey, "cd nightly\nrename .users.csv.writing users.csv\nls -l"), "orgs.csv")
	}

	// The quiet time passes now, and not on the clock.
	database, err := db.Open(t.Context(), db.Config{Dir: data, Clock: clockwork.NewRealClock()})
	must.OK(t, err)
	defer database.Close()
	must.OK(t, database.Exec(t.Context(), `UPDATE inbox_folders SET touched = touched - $1`, time.Hour.Microseconds()))
	testenv.Eventually(t, "the import to run", func() bool {
		n, err := db.One(t.Context(), database, db.Value[int], `SELECT count(*) FROM imports WHERE finished > 0`)
		return err == nil && n == 1
	})
	batch(1, "rsa", "ssh-ed25519", "get nightly/loose-files.zip.report.txt report")
	report, err := os.ReadFile(filepath.Join(dir, "report"))
	must.OK(t, err)
	contains(t, string(report), "done", "student: 1 added", "0 failed")
}

func TestTheFirstPageSaysThatAnImportFailed(t *testing.T) {
	t.Parallel()
	data, folder := t.TempDir(), t.TempDir()
	apply(t, midgar, "--data", data)
	testenv.WriteFile(t, folder, "users.csv", "sourcedId,role,orgSourcedIds,givenName,familyName\n1,student,nowhere,A,B\n")
	hallpass(t, 1, "import", folder, "--tenant", "Midgar", "--organization", "STANDARD-SEA", "--data", data)
	node := start(t, "serve", "--data", data, "--sftp-listen", testenv.FreeAddress(t))
	b := chromium(t).open(node.URL+"/admin").set("username", "ines", "password", password).click("Sign in", "Hello")
	b.inspect("import-alert").click("The roster import of Board had rows that failed", "Problems")
	b.open(node.URL + "/admin/me/ssh-keys").sees("ecdsa-sha2-nistp256").inspect("host-keys")
}
