package e2e

import (
	"context"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/jonboulle/clockwork"

	"github.com/hallpass-sso/hallpass/internal/platform/db"
	"github.com/hallpass-sso/hallpass/internal/roster"
	"github.com/hallpass-sso/hallpass/internal/testing/must"
	"github.com/hallpass-sso/hallpass/internal/testing/testenv"
)

const midgar = `{tenants: [{id: Midgar, name: Midgar, organizations: [{id: STANDARD-SEA, name: Board, type: state}]}], accounts: [
	{username: ines, name: Ines, password: "${PASSWORD}", tenant: Midgar, organization: STANDARD-SEA, roles: [Ingestion User]},
	{username: ivan, name: Ivan, password: "${PASSWORD}", tenant: Midgar, organization: STANDARD-SEA, roles: [Ingestion User]},
	{username: root, name: Root, password: "${PASSWORD}", roles: [Operator]}]}`

func TestImportOnTheCommandLine(t *testing.T) {
	t.Parallel()
	data, folder := t.TempDir(), t.TempDir()
	apply(t, midgar, "--data", data)
	run := func(status int, args ...string) string {
		t.Helper()
		return hallpass(t, status, append([]string{"import", folder, "--tenant", "Midgar", "--data", data}, args...)...)
	}
	testenv.WriteFile(t, folder, "users.csv", "sourcedId,role,orgSourcedIds,givenName,familyName\n1,student,STANDARD-SEA,A,B\n2,student,nowhere,C,D\n")
	contains(t, run(1, "--json", "--dry-run"), `{"imported":1,"unchanged":0,"skipped":0,"failed":1,`, `"errors":[{"file":"users.csv","line":3,"message":"there is no organization`)
	contains(t, run(1), "1 imported")
	contains(t, run(1, "--organization", "nowhere"), "no organization")

	testenv.WriteFile(t, folder, "users.csv", "")
	contains(t, run(1, "--organization", "STANDARD-SEA"), "would remove 1 of 1", "--confirm-removals")
	contains(t, run(0, "--organization", "STANDARD-SEA", "--confirm-removals"), "student: 0 added, 0 changed, 1 removed")
}

func TestOpenSSHUploadsAndAKilledNodePicksItUp(t *testing.T) {
	t.Parallel()
	data, dir, address := t.TempDir(), t.TempDir(), testenv.FreeAddress(t)
	apply(t, midgar, "--data", data)
	node := start(t, "serve", "--data", data, "--sftp-listen", address)
	_, port, _ := net.SplitHostPort(address)
	askPass := testenv.WriteFile(t, dir, "ask", "#!/bin/sh\necho \"$SECRET\"\n")
	must.OK(t, os.Chmod(askPass, 0o700))
	sftp := func(username, secret, commands string) (string, error) {
		cmd := exec.CommandContext(t.Context(), testenv.Need(t, "openssh-client", "sftp"), "-F", "none", "-P", port, "-o", "BatchMode=no", "-o", "NumberOfPasswordPrompts=1",
			"-o", "StrictHostKeyChecking=accept-new", "-o", "UserKnownHostsFile=hosts", "-o", "PreferredAuthentications=password", "-b", "-", username+"@127.0.0.1")
		cmd.Dir, cmd.Stdin, cmd.Env = dir, strings.NewReader(commands), append(os.Environ(), "SSH_ASKPASS="+askPass, "SSH_ASKPASS_REQUIRE=force", "SECRET="+secret)
		out, err := cmd.CombinedOutput()
		if err != nil {
			err = fmt.Errorf("%w: %s", err, out)
		}
		return string(out), err
	}
	_, err := sftp("ines", "wrong", "ls")
	must.Say(t, err, "Permission denied")
	_, err = sftp("root", password, "ls")
	must.Say(t, err, "Permission denied")

	database, err := db.Open(t.Context(), db.Config{Dir: data, Clock: clockwork.NewRealClock()})
	must.OK(t, err)
	defer database.Close()
	waitFor := func(name, state string) {
		testenv.Eventually(t, name+" to be "+state, func() bool {
			n, err := db.One(t.Context(), database, db.Value[int], `SELECT count(*) FROM imports WHERE name = $1 AND state = $2`, name, state)
			return err == nil && n == 1
		})
	}

	// While the test holds the roster's write lock, an import can start and cannot finish.
	var store roster.Store
	must.OK(t, store.Open(t.Context(), db.Config{Dir: data}))
	defer store.Close()
	sample := testenv.Data(t, "edfi/small-sample.zip")
	must.OK(t, store.DB().Bulk(t.Context(), "west", func(context.Context) error {
		_, err := sftp("ines", password, "put "+sample+" sample.zip.filepart\nrename sample.zip.filepart first.zip\nput "+sample)
		must.OK(t, err)
		waitFor("first.zip", "running")
		node.Kill()
		return nil
	}))

	// The dead node's leases run out now, and not on the clock. With its jobs gone as well, only
	// the periodic check can pick the imports up.
	for _, statement := range []string{`UPDATE imports SET lease = 0`, `DELETE FROM river_leader`, `DELETE FROM river_job`} {
		must.OK(t, database.Exec(t.Context(), statement))
	}
	node.Start()
	waitFor("first.zip", "done")
	waitFor("small-sample.zip", "done")
	_, err = sftp("ines", password, "get small-sample.zip.report.txt\nget first.zip.report.txt")
	must.OK(t, err)
	report, err := os.ReadFile(filepath.Join(dir, "small-sample.zip.report.txt"))
	must.OK(t, err)
	contains(t, string(report), "done", "0 imported, 939 unchanged", "0 failed")

	t.Log("a colleague has a folder of their own, with no way out")
	listing, err := sftp("ivan", password, "cd ..\nls -l")
	must.OK(t, err)
	must.Equal(t, "Ivan sees Ines's upload", strings.Contains(listing, "sample"), false)
	for _, command := range []string{"get /first.zip.report.txt", "get ../../etc/passwd", "rename /first.zip mine.zip", "symlink /etc/passwd link"} {
		if _, err := sftp("ivan", password, command); err == nil {
			t.Errorf("%q worked", command)
		}
	}
}
