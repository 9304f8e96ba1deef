package guard_test

import (
	"os/exec"
	"strings"
	"testing"

	"github.com/hallpass-sso/hallpass/internal/testing/must"
)

// An app that imports guard must not compile the gateway, or any other module.
func TestGuardDependsOnlyOnRolesAndTheStandardLibrary(t *testing.T) {
	t.Parallel()
	const module = "github.com/hallpass-sso/hallpass/"
	out, err := exec.CommandContext(t.Context(), "go", "list", "-deps", "-f", "{{if not .Standard}}{{.ImportPath}}{{end}}").Output()
	must.OK(t, err)
	must.Equal(t, "packages", strings.Fields(string(out)), []string{module + "internal/platform/field", module + "roles", module + "guard"})
}
