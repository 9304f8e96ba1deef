package compat

import (
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/hallpass-sso/hallpass/internal/testing/must"
)

// Keeps writes the list, where the real one compares it.
func Keeps(t testing.TB, list string, lines []string) {
	t.Helper()
	r := releases(t)[0]
	lines = slices.Compact(slices.Sorted(slices.Values(lines)))
	must.OK(t, os.MkdirAll(r.file("lists"), 0o755))
	must.OK(t, os.WriteFile(r.file("lists", list+".txt"), []byte(strings.Join(lines, "\n")+"\n"), 0o644))
}
