package roster_test

import (
	"strings"
	"testing"

	"github.com/hallpass-sso/hallpass/internal/roster"
	"github.com/hallpass-sso/hallpass/internal/testing/must"
)

func TestIDs(t *testing.T) {
	t.Parallel()
	id := roster.PersonID(roster.Student, "Midgar", "800000015")
	must.Equal(t, "the id that SLI gave", id, "97144661247f1646b4e284fbc4584afd35a00549_id")
	must.Equal(t, "its UUID", id.UUID(), "97144661-247f-8646-84e2-84fbc4584afd")
	must.Equal(t, "the UUID in capitals names it", id.Is(roster.ID(strings.ToUpper(id.UUID()))), true)
	must.Equal(t, "a teacher who becomes staff", roster.PersonID(roster.Teacher, "west", "1"), roster.PersonID(roster.Staff, "west", "1"))
	for name, other := range map[string]roster.ID{
		"another tenant": roster.NewID("student", "east", "a", "b"), "another collection": roster.NewID("staff", "west", "a", "b"),
		"a key with the separator in it": roster.NewID("student", "west", "a|~b"),
	} {
		must.Equal(t, name+" gives the same id", other == roster.NewID("student", "west", "a", "b"), false)
	}
}

func TestParseDate(t *testing.T) {
	t.Parallel()
	for text, want := range map[string]string{"": "", "2026-08-15": "2026-08-15", "2026-08-15T23:00:00-08:00": "2026-08-15", "2028-02-29Z": "2028-02-29"} {
		day, err := roster.ParseDate(text)
		must.OK(t, err)
		must.Equal(t, text, day.String(), want)
	}
	for _, text := range []string{"2026-02-29", "2026-8-15", "2026-08-150", "15/08/2026", "soon"} {
		_, err := roster.ParseDate(text)
		must.Say(t, err, "not a date")
	}
}
