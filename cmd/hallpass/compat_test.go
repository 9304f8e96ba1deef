package main

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/alecthomas/kong"

	"github.com/hallpass-sso/hallpass/internal/testing/compat"
	"github.com/hallpass-sso/hallpass/internal/testing/must"
)

func TestReleasedCommandLinesStillParse(t *testing.T) {
	compat.Keeps(t, "commands", describeCommand(t, newParser(t.Context()).Model.Node))
}

// describeCommand lists what a script may rely on in a command and in those below it.
func describeCommand(t *testing.T, command *kong.Node) []string {
	t.Helper()
	name := command.FullPath()
	var lines, required []string
	describe := func(subject string, v *kong.Value) {
		lines = append(lines, fmt.Sprintf("%s: %s, by default %q", subject, v.Target.Kind(), v.Default))
		if v.Enum != "" {
			for _, choice := range v.EnumSlice() {
				lines = append(lines, fmt.Sprintf("%s: may be %q", subject, choice))
			}
		}
		if v.Required {
			required = append(required, subject[len(name)+1:])
		}
	}
	for i, argument := range command.Positional {
		describe(fmt.Sprintf("%s argument %d", name, i+1), argument)
	}
	for _, flag := range command.Flags {
		subject := name + " --" + flag.Name
		describe(subject, flag.Value)
		for _, variable := range flag.Envs {
			lines = append(lines, subject+": reads "+variable)
			if readsFromFile(t, variable) {
				lines = append(lines, subject+": reads "+variable+"_FILE")
			}
		}
	}
	lines = append(lines, fmt.Sprintf("%s: requires %q", name, slices.Sorted(slices.Values(required))))
	for _, child := range command.Children {
		lines = append(lines, describeCommand(t, child)...)
	}
	return lines
}

// readsFromFile reports whether a variable gets its value from the file that VARIABLE_FILE names.
func readsFromFile(t *testing.T, variable string) bool {
	t.Helper()
	file := filepath.Join(t.TempDir(), "value")
	must.OK(t, os.WriteFile(file, []byte("from a file"), 0o600))
	t.Setenv(variable, "")
	t.Setenv(variable+"_FILE", file)
	must.OK(t, readSecretFiles())
	return os.Getenv(variable) == "from a file"
}
