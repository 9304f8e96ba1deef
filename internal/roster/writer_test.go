package roster_test

import (
	"bytes"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/hallpass-sso/hallpass/internal/registry/orgs"
	"github.com/hallpass-sso/hallpass/internal/roster"
	"github.com/hallpass-sso/hallpass/internal/roster/formats/edfi"
	"github.com/hallpass-sso/hallpass/internal/roster/formats/oneroster"
	"github.com/hallpass-sso/hallpass/internal/roster/imports"
	"github.com/hallpass-sso/hallpass/internal/testing/must"
	"github.com/hallpass-sso/hallpass/internal/testing/testroster"
)

var maple = testroster.Maple

func newRoster(t *testing.T) *testroster.Roster {
	t.Helper()
	return testroster.New(t, edfi.Format(), oneroster.Format())
}

func TestARepeatChangesNothing(t *testing.T) {
	t.Parallel()
	r := newRoster(t)
	must.Equal(t, "preview", r.TryImport("west/maple", maple.Zip(t), imports.Options{Preview: true}).Counts, roster.Counts{Imported: 22})
	must.Equal(t, "after the preview", r.Entries(), nil)
	must.Equal(t, "first", r.Import(maple).Counts, roster.Counts{Imported: 22})
	first := r.Entries()
	r.Clock.Advance(time.Hour)
	must.Equal(t, "repeat", r.Import(maple).Counts, roster.Counts{Unchanged: 22})
	must.Equal(t, "the roster", r.Entries(), first)
	must.Equal(t, "students", r.IDs(roster.Student), "007 008 009 010")
}

func TestNamesAreEncryptedAtRest(t *testing.T) {
	t.Parallel()
	r := newRoster(t)
	r.Import(maple)
	files, err := filepath.Glob(filepath.Join(r.Dir, "*.db*"))
	must.OK(t, err)
	var stored []byte
	for _, name := range files {
		out, err := exec.CommandContext(t.Context(), "cat", name).Output() // opening it here would drop SQLite's locks
		must.OK(t, err)
		stored = append(stored, bytes.ToLower(out)...)
	}
	for text, want := range map[string]bool{"müller": false, "muller": false, "adler": false, "nguyen@": false, "elm school": true} {
		must.Equal(t, text+" is on the disk", bytes.Contains(stored, []byte(text)), want)
	}
}

func TestTheTreeFollowsTheExportButKeepsAdministratorsNames(t *testing.T) {
	t.Parallel()
	r := newRoster(t)
	r.Import(maple)
	r.SaveOrganization("elm", "Our Elm", orgs.School, "maple")
	r.Import(maple.With("orgs.csv", strings.Replace(maple["orgs.csv"], "Oak School", "Oak Academy", 1)))
	tree, err := r.Orgs.Tree(t.Context(), "west")
	must.OK(t, err)
	oak, _ := tree.Get("oak")
	elm, _ := tree.Get("elm")
	must.Equal(t, "schools", []string{oak.Name, oak.Parent, elm.Name, elm.Parent}, []string{"Oak Academy", "maple", "Our Elm", "maple"})
}
