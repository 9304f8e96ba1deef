package compat

import (
	"path/filepath"
	"testing"

	"github.com/hallpass-sso/hallpass/internal/testing/must"
	"github.com/hallpass-sso/hallpass/internal/testing/testenv"
)

// release is the path of a release's folder.
type release string

func (r release) file(path ...string) string { return filepath.Join(string(r), filepath.Join(path...)) }

func releases(t testing.TB) []release {
	t.Helper()
	generators, err := filepath.Glob(filepath.Join(testenv.Root(), "internal", "testing", "compat", "testdata", "*", "generator"))
	must.OK(t, err)
	if len(generators) == 0 {
		t.Fatal("there is no release in testdata")
	}
	var all []release
	for _, generator := range generators {
		all = append(all, release(filepath.Dir(generator)))
	}
	return all
}
