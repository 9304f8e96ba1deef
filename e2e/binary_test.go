// Package e2e runs the real binary against real servers, clients and a browser.
package e2e

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime/debug"
	"slices"
	"strings"
	"testing"

	"github.com/hallpass-sso/hallpass/internal/testing/must"
	"github.com/hallpass-sso/hallpass/internal/testing/testenv"
)

var binary string

func TestMain(m *testing.M) {
	if flag.Parse(); testing.Short() {
		m.Run() // each test skips, and says what it needs
		return
	}
	dir, err := os.MkdirTemp("", "hallpass-e2e")
	if err != nil {
		panic(err)
	}
	defer os.RemoveAll(dir)
	binary = filepath.Join(dir, "hallpass.exe")
	args := []string{"build", "-o", binary}
	if info, ok := debug.ReadBuildInfo(); ok && slices.Contains(info.Settings, debug.BuildSetting{Key: "-race", Value: "true"}) {
		args = append(args, "-race")
	}
	// Under "make cover", the binary writes its counts beside those of the tests.
	if counts := flag.Lookup("test.gocoverdir").Value.String(); counts != "" {
		args = append(args, "-coverpkg=../...")
		environment = append(environment, "GOCOVERDIR="+counts)
	}
	if out, err := exec.CommandContext(context.Background(), "go", append(args, "../cmd/hallpass")...).CombinedOutput(); err != nil {
		panic(fmt.Sprintf("%v\n%s", err, out))
	}
	m.Run()
}

const (
	appSecret = "0123456789abcdef+0123456789abcdef%"
	password  = "the operator's password"
	masterKey = "MDEyMzQ1Njc4OWFiY2RlZjAxMjM0NTY3ODlhYmNkZWY="
)

// The race detector otherwise lingers for a second at exit.
var environment = []string{"APP_SECRET=" + appSecret, "PASSWORD=" + password, "GORACE=atexit_sleep_ms=0"}

// hallpass runs a command to its end, and checks its exit status.
func hallpass(t *testing.T, status int, args ...string) string {
	t.Helper()
	testenv.SkipIfShort(t, "the built binary")
	cmd := exec.CommandContext(t.Context(), binary, args...)
	cmd.Env, cmd.Dir = append(os.Environ(), environment...), t.TempDir()
	out, err := cmd.CombinedOutput()
	if _, exited := errors.AsType[*exec.ExitError](err); !exited {
		must.OK(t, err)
	}
	if got := cmd.ProcessState.ExitCode(); got != status {
		t.Fatalf("hallpass %s: status %d, want %d\n%s", args, got, status, out)
	}
	return string(out)
}

// start runs a command that listens, and waits for it to be ready.
func start(t *testing.T, args ...string) *testenv.Process {
	t.Helper()
	testenv.SkipIfShort(t, "the built binary")
	address := testenv.FreeAddress(t)
	p := testenv.Run(t, address, environment, binary, append(args, "--listen", address)...)
	p.URL = "http://" + address
	t.Cleanup(func() {
		if p.Stop(); strings.Contains(p.Output.String(), "DATA RACE") {
			t.Error("the binary has a data race")
		}
	})
	testenv.Eventually(t, "hallpass to be ready", func() bool {
		out := p.Output.String()
		return strings.Contains(out, "msg=ready") || strings.Contains(out, "/demo/") || strings.Contains(out, "hallpass:")
	})
	return p
}

// apply applies a set-up file. A running node finds what is new at once, since it caches only what
// it has read before. To see a change to something that it has read, wait for that change.
func apply(t *testing.T, content string, flags ...string) {
	t.Helper()
	file := testenv.WriteFile(t, t.TempDir(), "setup.yaml", content)
	hallpass(t, 0, append([]string{"apply", file, "--allow-network", "127.0.0.0/8"}, flags...)...)
}

func contains(t *testing.T, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			t.Fatalf("%q is not in:\n%s", part, text)
		}
	}
}
