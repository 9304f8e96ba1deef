package roster_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/hallpass-sso/hallpass/internal/roster"
	"github.com/hallpass-sso/hallpass/internal/testing/must"
	"github.com/hallpass-sso/hallpass/internal/testing/testroster"
)

// without returns one of Maple's files, less the rows with these ids.
func without(file string, starts ...string) string {
	lines := slices.DeleteFunc(strings.SplitAfter(maple[file], "\n"), func(line string) bool {
		return slices.ContainsFunc(starts, func(start string) bool { return strings.HasPrefix(line, start+",") })
	})
	return strings.Join(lines, "")
}

func TestAFullExportRemovesWhatItLacks(t *testing.T) {
	t.Parallel()
	r := newRoster(t)
	r.Import(maple)
	t.Log("but not a person whose row merely failed")
	r.Try(maple.With("users.csv", strings.Replace(maple["users.csv"], "008,,student", "008,,pupil", 1)))
	must.Equal(t, "students", r.IDs(roster.Student), "007 008 009 010")

	report := r.Import(maple.With("users.csv", without("users.csv", "007"), "enrollments.csv", without("enrollments.csv", "e3", "e6"),
		"studentGroups.csv", "sourcedId,title,classSourcedId\nred,Red table,3a\n"))
	must.Equal(t, "left", []string{r.IDs(roster.Student), r.IDs(roster.Membership)}, []string{"008 009 010", "e1 e2 e4 e5"})
	must.Equal(t, "changes", report.Changes, map[roster.Kind]roster.Tally{
		roster.Student: {Removed: 1}, roster.Membership: {Removed: 3}, roster.Placement: {Removed: 1}, roster.Guardian: {Removed: 1},
	})
}

func TestMembersFollowTheirClass(t *testing.T) {
	t.Parallel()
	r := newRoster(t)
	r.Import(maple)
	r.Import(testroster.Files{"classes.csv": "sourcedId,status,title,schoolSourcedId\n3a,active,Maths 3A,oak\n"})
	atElm := slices.DeleteFunc(r.Entries(roster.Membership, roster.Group), func(e roster.Entry) bool { return e.Organization != "elm" })
	must.Equal(t, "at Elm", []any{len(atElm), testroster.SourceIDs(atElm)}, []any{1, "e5"})
}
