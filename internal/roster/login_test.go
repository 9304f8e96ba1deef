package roster_test

import (
	"testing"

	"github.com/hallpass-sso/hallpass/internal/registry/orgs"
	"github.com/hallpass-sso/hallpass/internal/roster"
	"github.com/hallpass-sso/hallpass/internal/testing/must"
)

func TestALoginFindsAnEmployeeWhoIsAParentToo(t *testing.T) {
	t.Parallel()
	r := newRoster(t)
	person := func(kind roster.Kind, id, given string) roster.Entry {
		return roster.Entry{ID: roster.NewID("any", "west", string(kind), id), Kind: kind, Organization: "maple", Facts: roster.Facts{SourceID: id, Given: given, Email: id + "@school.example"}}
	}
	r.Put(person(roster.Parent, "1", "Tess"), person(roster.Teacher, "1", "Tess"),
		person(roster.Parent, "2", "Pia"), person(roster.Teacher, "2", "Uma"),
		person(roster.Student, "3", "Sam"), person(roster.Teacher, "3", "Sam"))
	for id, want := range map[string][]roster.Kind{"1": {roster.Teacher, roster.Parent}, "2": nil, "3": nil} {
		selves, err := r.Link(t.Context(), roster.Login{Within: orgs.Ref{Tenant: "west", ID: "maple"}, By: roster.ByEmail, Value: id + "@school.example", Kinds: roster.People})
		must.OK(t, err)
		var kinds []roster.Kind
		for _, e := range selves {
			kinds = append(kinds, e.Kind)
		}
		must.Equal(t, "the kinds of "+id, kinds, want)
	}
}
