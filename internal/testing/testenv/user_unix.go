//go:build unix

package testenv

import (
	"os"
	"syscall"
	"testing"

	"github.com/hallpass-sso/hallpass/internal/testing/must"
)

const nobody = 65534

// unprivileged returns a folder and the attributes for a process that refuses to run as root.
func unprivileged(t testing.TB) (string, *syscall.SysProcAttr) {
	t.Helper()
	if os.Geteuid() != 0 {
		return t.TempDir(), nil
	}
	dir, err := os.MkdirTemp("", "hallpass-test") //nolint:usetesting // only root may enter t.TempDir's parent
	must.OK(t, err)
	t.Cleanup(func() { must.OK(t, os.RemoveAll(dir)) })
	must.OK(t, os.Chown(dir, nobody, nobody))
	return dir, &syscall.SysProcAttr{Credential: &syscall.Credential{Uid: nobody, Gid: nobody}}
}

// PeakMemory returns the most bytes that an ended process had resident, as Linux counts them.
func PeakMemory(p *os.ProcessState) int64 { return p.SysUsage().(*syscall.Rusage).Maxrss << 10 }
