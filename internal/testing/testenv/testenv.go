// Package testenv starts the real servers that tests run against: each on a free loopback
// port, in a temporary folder, for the length of one test.
//
// A test that lacks a program is skipped by name, unless CI=true, when it fails. With -short,
// every test that needs more than Go is skipped.
package testenv

import (
	"bytes"
	"flag"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"sync"
	"testing"
	"time"

	"github.com/hallpass-sso/hallpass/internal/testing/must"
)

// Timeout is how long a test waits for something before it fails. It only ends a test that would
// hang, so it is far longer than a busy machine needs.
const Timeout = 3 * time.Minute

func missing(t testing.TB, what string) {
	t.Helper()
	if os.Getenv("CI") == "true" {
		t.Fatalf("%s is missing, and with CI=true nothing may skip", what)
	}
	t.Skipf("%s is missing", what)
}

// SkipIfShort skips a test under -short, and says what it needs.
func SkipIfShort(t testing.TB, needs string) {
	t.Helper()
	if testing.Short() {
		t.Skipf("-short leaves out tests that need %s", needs)
	}
}

// Need returns the first of the candidates that exists. Each is a program on the PATH, or a
// glob of absolute paths. Pkg is the Debian package that would provide it.
func Need(t testing.TB, pkg string, candidates ...string) string {
	t.Helper()
	SkipIfShort(t, "the package "+pkg)
	for _, c := range candidates {
		if found, _ := filepath.Glob(c); filepath.IsAbs(c) && len(found) > 0 {
			return found[len(found)-1]
		}
		if path, err := exec.LookPath(c); err == nil {
			return path
		}
	}
	missing(t, "the package "+pkg)
	return ""
}

// Root returns the project's folder.
func Root() string {
	_, here, _, _ := runtime.Caller(0)
	return filepath.Join(here, "..", "..", "..", "..")
}

// Data returns the path of a public test file, which is not part of the project. Setting
// HALLPASS_TEST_DATA=none declares that there are no such files, and skips the test even with CI=true.
func Data(t testing.TB, name string) string {
	t.Helper()
	SkipIfShort(t, "the public test files")
	dir := os.Getenv("HALLPASS_TEST_DATA")
	if dir == "none" {
		t.Skipf("HALLPASS_TEST_DATA=none, and this test needs %s", name)
	}
	if dir == "" {
		dir = filepath.Join(Root(), "..", "shared", "data")
	}
	if _, err := os.Stat(dir); err != nil {
		missing(t, "the folder HALLPASS_TEST_DATA")
	}
	return filepath.Join(dir, name)
}

// WriteFile writes a file below dir and returns its path.
func WriteFile(t testing.TB, dir, name, content string) string {
	t.Helper()
	path := filepath.Join(dir, name)
	must.OK(t, os.MkdirAll(filepath.Dir(path), 0o700))
	must.OK(t, os.WriteFile(path, []byte(content), 0o600))
	return path
}

// FreeAddress returns a loopback address on which nothing listens.
func FreeAddress(t testing.TB) string {
	t.Helper()
	l, err := new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0")
	must.OK(t, err)
	defer l.Close()
	return l.Addr().String()
}

// Eventually waits for something that another goroutine or process will do.
func Eventually(t testing.TB, what string, done func() bool) {
	t.Helper()
	for deadline := time.Now().Add(Timeout); !done(); time.Sleep(5 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting for %s", what)
		}
	}
}

// Output collects what is written to it, from any goroutine.
type Output struct {
	mu  sync.Mutex
	buf bytes.Buffer
}

func (o *Output) Write(p []byte) (int, error) {
	o.mu.Lock()
	defer o.mu.Unlock()
	return o.buf.Write(p)
}

func (o *Output) String() string {
	o.mu.Lock()
	defer o.mu.Unlock()
	return o.buf.String()
}

// Seed makes property tests repeat themselves, unless -rapid.seed asks for another run.
func Seed(t testing.TB) {
	t.Helper()
	if flag.Lookup("rapid.seed").Value.String() == "0" {
		must.OK(t, flag.Set("rapid.seed", "1"))
	}
	must.OK(t, flag.Set("rapid.nofailfile", "true"))
}
