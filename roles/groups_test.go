package roles

import (
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/hallpass-sso/hallpass/internal/testing/must"
	"github.com/hallpass-sso/hallpass/internal/testing/testenv"
)

func TestDefaultGroups(t *testing.T) {
	viewer := []Right{AggregateRead, ReadPublic}
	educator := []Right{AggregateRead, ReadGeneral, ReadPublic}
	leader := []Right{AggregateRead, ReadGeneral, ReadPublic, ReadRestricted}
	it := []Right{AggregateRead, ReadGeneral, ReadPublic, ReadRestricted, WriteGeneral, WriteRestricted}
	own := []Right{ReadPublic, ReadStudentGeneral}
	must.OK(t, Defaults().Check())
	for role, want := range map[string][]Right{
		"Aggregate Viewer": viewer, "Specialist/Consultant": viewer,
		"Educator": educator, "Teacher": educator, "Faculty": educator, " TEACHER ": educator,
		"Leader": leader, "Principal": leader, "Superintendent": leader,
		"IT Administrator": it, "LEA System Administrator": it,
		"Student": own, "Parent": own,
		"Student Teacher": nil, "Teach": nil, "Teacher;Principal": nil, "Operator": nil, "": nil,
	} {
		_, got := Defaults().Match([]string{role})
		must.Equal(t, role, got, want)
	}
}

func TestRightsAreTheUnionOverMatchingGroups(t *testing.T) {
	testenv.Seed(t)
	role := rapid.SampledFrom([]string{"a", "A ", "b", " B", "ab", "a,b", "c"})
	right := rapid.SampledFrom([]Right{ReadPublic, ReadGeneral, "CUSTOM", AdminAccess, "crud_realm"})
	group := rapid.Custom(func(t *rapid.T) Group {
		return Group{Roles: rapid.SliceOf(role).Draw(t, "roles"), Rights: rapid.SliceOf(right).Draw(t, "rights")}
	})
	rapid.Check(t, func(t *rapid.T) {
		groups, asserted := Groups(rapid.SliceOf(group).Draw(t, "groups")), rapid.SliceOf(role).Draw(t, "asserted")
		held := map[string]bool{}
		for _, r := range asserted {
			held[strings.ToLower(strings.TrimSpace(r))] = true
		}
		var want []Right
		for _, candidate := range []Right{"CUSTOM", ReadGeneral, ReadPublic} {
			if slices.ContainsFunc(groups, func(g Group) bool {
				return slices.Contains(g.Rights, candidate) &&
					slices.ContainsFunc(g.Roles, func(r string) bool { return held[strings.ToLower(strings.TrimSpace(r))] })
			}) {
				want = append(want, candidate)
			}
		}
		if _, got := groups.Match(asserted); !slices.Equal(got, want) {
			t.Fatalf("got %q, want %q", got, want)
		}
	})
}

func TestNoGroupGrantsAnAdministrativeRight(t *testing.T) {
	for _, right := range append(AdminRights(Admins(), true), "admin_access") {
		must.Say(t, Groups{{"Sneaky", []string{"Teacher"}, []Right{ReadPublic, right}}}.Check(), "role_groups.0.rights.1", "administrative")
	}
}

func TestBadGroupsNameTheirFault(t *testing.T) {
	good := Group{"Staff", []string{"Teacher"}, []Right{"gradebook:write"}}
	for want, bad := range map[string]Group{
		"1.name: is required":      {"", good.Roles, good.Rights},
		"1.name: there are two":    {" staff", good.Roles, good.Rights},
		"1.roles: group":           {"New", nil, good.Rights},
		"1.roles.0: is required":   {"New", []string{" "}, good.Rights},
		"1.rights: group":          {"New", good.Roles, nil},
		`1.rights.0: "A, B" must `: {"New", good.Roles, []Right{"A, B"}},
	} {
		must.Say(t, Groups{good, bad}.Check(), want)
	}
}
