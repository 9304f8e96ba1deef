//go:build !unix

package testenv

import (
	"os"
	"syscall"
	"testing"
)

func unprivileged(t testing.TB) (string, *syscall.SysProcAttr) { return t.TempDir(), nil }

// PeakMemory is not known here.
func PeakMemory(*os.ProcessState) int64 { return 0 }
