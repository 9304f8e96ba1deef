package compat

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/hallpass-sso/hallpass/internal/testing/must"
)

// Keeps reports each line of a release's list that is not among today's lines.
func Keeps(t testing.TB, list string, today []string) {
	t.Helper()
	for _, r := range releases(t) {
		content, err := os.ReadFile(r.file("lists", list+".txt"))
		must.OK(t, err)
		for line := range strings.SplitSeq(strings.TrimSuffix(string(content), "\n"), "\n") {
			if !slices.Contains(today, line) {
				t.Errorf("release %s promised this, and it has gone or changed:\n\t%s%s", filepath.Base(string(r)), line, successors(line, today))
			}
		}
	}
}

// successors shows today's lines about the same thing, which is what a line names before ": ".
func successors(line string, today []string) string {
	subject, _, _ := strings.Cut(line, ": ")
	var shown strings.Builder
	for _, other := range today {
		if strings.HasPrefix(other, subject+": ") {
			shown.WriteString("\ntoday there is:\n\t" + other)
		}
	}
	return shown.String()
}
