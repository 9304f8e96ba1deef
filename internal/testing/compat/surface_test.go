package compat

import (
	"crypto/sha256"
	"fmt"
	"io/fs"
	"os"
	"path"
	"regexp"
	"testing"

	"github.com/hallpass-sso/hallpass/internal/server"
	"github.com/hallpass-sso/hallpass/internal/testing/must"
	"github.com/hallpass-sso/hallpass/internal/testing/testenv"
)

func TestReleasedRoutesAreStillServed(t *testing.T) {
	t.Parallel()
	wildcardName := regexp.MustCompile(`\{\w+`)
	for _, mode := range []server.Mode{server.Production, server.Sandbox} {
		t.Run(string(mode), func(t *testing.T) {
			t.Parallel()
			g := newGateway(t, releases(t)[0], record{})
			g.open(mode, server.Storage{Dir: t.TempDir()})
			var routes []string
			for _, pattern := range g.routes() {
				routes = append(routes, wildcardName.ReplaceAllString(pattern, "{"))
			}
			Keeps(t, "routes-"+string(mode), routes)
			Keeps(t, "admin-api-"+string(mode), decode[openAPI](t, g.call("GET /admin/api/v1/openapi.json", "")).describe())
		})
	}
}

func TestReleasedRefusalCausesRemain(t *testing.T) {
	var lines []string
	for cause, status := range refusalStatuses() {
		lines = append(lines, fmt.Sprintf("%s: %d", cause, status))
	}
	Keeps(t, "causes", lines)
}

// A deployment does not run a migration twice, so an edit would reach only new deployments.
func TestReleasedMigrationsAreUnchanged(t *testing.T) {
	var lines []string
	sources := os.DirFS(testenv.Root())
	must.OK(t, fs.WalkDir(sources, "internal", func(name string, _ fs.DirEntry, err error) error {
		if err != nil || path.Base(path.Dir(name)) != "migrations" {
			return err
		}
		content, err := fs.ReadFile(sources, name)
		lines = append(lines, fmt.Sprintf("%s: SHA-256 %x", path.Base(name), sha256.Sum256(content)))
		return err
	}))
	Keeps(t, "migrations", lines)
}
