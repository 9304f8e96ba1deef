package main

import (
	"strings"
	"testing"

	"github.com/hallpass-sso/hallpass/internal/testing/testenv"
)

func TestImportTakesALoneFileAndItsOptions(t *testing.T) {
	t.Setenv("HALLPASS_MODE", "production") // the server's, which an import must not take for its own
	data := t.TempDir()
	hallpass(t, []string{"apply", "--data", data, testenv.WriteFile(t, data, "setup.yaml", `tenants: [{id: west, name: West, organizations: [
  {id: state, name: State, type: state},
  {id: maple, name: Maple, type: district, parent: state},
  {id: harbor, name: Harbor, type: district, parent: state}]}]`)}, 0)
	file := testenv.WriteFile(t, t.TempDir(), "orgs.csv", "sourcedId,name,type,parentSourcedId\n77,Maple,district,\nelm,\xa3\xf3d\x9f School,school,77\n")
	run := func(flags string, status int, texts ...string) string {
		t.Helper()
		return hallpass(t, append([]string{"import", file, "--tenant", "west", "--data", data, "--dry-run"}, strings.Fields(flags)...), status, texts...)
	}
	run("", 0, "read as oneroster", "new district: Maple (77)")
	run("--encoding windows-1250", 0, "new school: Łódź School")
	run("--format edfi", exitFailed, "was refused")
	if output := run("--district maple --json", 0, `"district":"maple"`); strings.Contains(output, `"type":"district"`) {
		t.Errorf("it adds a district though it was told which it is: %s", output)
	}
	run("--organization maple --district harbor", exitFailed, `no district "harbor"`)
	for flags, says := range map[string]string{
		"--format onerooster": `--format must be one of`, "--encoding morse": "--encoding must be the name", "--mode all": `--mode must be one of ["full" "delta"]`,
	} {
		run(flags, exitUsage, says)
	}

	file = testenv.WriteFile(t, t.TempDir(), "users.csv", "sourcedId,role,orgSourcedIds,givenName,familyName\n1,student,maple,A,B\n")
	hallpass(t, []string{"import", file, "--tenant", "west", "--organization", "maple", "--data", data}, 0, "1 imported")
	file = testenv.WriteFile(t, t.TempDir(), "users.csv", "sourcedId,role,orgSourcedIds,givenName,familyName\n2,student,maple,C,D\n")
	run("--organization maple --confirm-removals --mode full", 0, "student: 1 added, 0 changed, 1 removed")
	run("--organization maple --confirm-removals --mode delta", 0, "student: 1 added, 0 changed, 0 removed")
}
