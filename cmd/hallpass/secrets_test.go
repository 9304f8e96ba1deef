package main

import (
	"io/fs"
	"os"
	"path/filepath"
	"testing"

	"github.com/hallpass-sso/hallpass/internal/testing/must"
	"github.com/hallpass-sso/hallpass/internal/testing/testenv"
)

func TestASecretComesFromItsVariableOrElseItsFile(t *testing.T) {
	dir := t.TempDir()
	file := testenv.WriteFile(t, dir, "secret", "from the file\r\n")
	for name, c := range map[string]struct{ variable, file, want string }{
		"a variable alone":                  {"from the variable", "", "from the variable"},
		"a variable beside its file":        {"from the variable", file, "from the variable"},
		"an empty variable beside its file": {"", file, "from the file"},
		"neither":                           {},
	} {
		t.Setenv("HALLPASS_DATABASE", c.variable)
		t.Setenv("HALLPASS_DATABASE_FILE", c.file)
		must.OK(t, readSecretFiles())
		must.Equal(t, name, os.Getenv("HALLPASS_DATABASE"), c.want)
	}
}

func TestAnUnusableSecretFileDoesNotMeanTheEmbeddedStore(t *testing.T) {
	dir := t.TempDir()
	setup, data := testenv.WriteFile(t, dir, "setup.yaml", "tenants: [{id: west, name: West}]"), filepath.Join(dir, "data")
	for _, file := range []string{testenv.WriteFile(t, dir, "empty", "\n"), filepath.Join(dir, "absent")} {
		t.Setenv("HALLPASS_DATABASE", "")
		t.Setenv("HALLPASS_DATABASE_FILE", file)
		hallpass(t, []string{"apply", setup, "--data", data}, exitFailed, "HALLPASS_DATABASE_FILE: ", file)
	}
	_, err := os.Stat(data)
	must.Be(t, err, fs.ErrNotExist)
}
