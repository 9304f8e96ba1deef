package roster_test

import (
	"cmp"
	"flag"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/hallpass-sso/hallpass/internal/registry/orgs"
	"github.com/hallpass-sso/hallpass/internal/roster"
	"github.com/hallpass-sso/hallpass/internal/roster/imports"
	"github.com/hallpass-sso/hallpass/internal/testing/must"
	"github.com/hallpass-sso/hallpass/internal/testing/testenv"
	"github.com/hallpass-sso/hallpass/internal/testing/testroster"
	"github.com/hallpass-sso/hallpass/roles"
)

// period is a pair of dates, either of which may be blank.
type period struct{ begins, ends string }

// holds is for the test clock's day, with two weeks' lead.
func (p period) holds() bool {
	return p.begins <= "2026-09-15" && (p.ends == "" || p.ends >= "2026-09-01")
}

type member struct {
	id, role, school, child string
	period
}

type section struct {
	id, school string
	term       period
}

type enrollment struct {
	member  member
	section section
	period
}

// district is one export. Every district uses the same ids for its schools, classes and people.
type district struct {
	id          string
	members     []member
	sections    []section
	enrollments []enrollment
}

// sees states the rules of sight with no use of the product.
func (d district) sees(viewer, pupil member) bool {
	attends := func(m member, s section) bool {
		return m.holds() && slices.ContainsFunc(d.enrollments, func(e enrollment) bool {
			return e.member == m && e.section == s && period{cmp.Or(e.begins, s.term.begins), cmp.Or(e.ends, s.term.ends)}.holds()
		})
	}
	switch viewer.role {
	case "teacher":
		return slices.ContainsFunc(d.sections, func(s section) bool { return attends(viewer, s) && attends(pupil, s) })
	case "principal":
		return viewer.holds() && pupil.holds() && viewer.school == pupil.school
	case "parent":
		return viewer.holds() && pupil.holds() && viewer.child == pupil.id
	}
	return viewer == pupil
}

func (d district) pupilsOf(viewer member) (names []string) {
	for _, pupil := range d.members {
		if pupil.role == "student" && d.sees(viewer, pupil) {
			names = append(names, d.id+" "+pupil.id)
		}
	}
	slices.Sort(names)
	return names
}

func drawDistrict(t *rapid.T, id string) district {
	d, school := district{id: id}, rapid.SampledFrom([]string{"1", "2"})
	terms := []period{{"2026-08-01", "2027-06-01"}, {"2026-08-01", "2026-09-01"}, {"2026-09-15", "2027-06-01"}, {"2026-09-16", "2027-06-01"}, {"2020-01-01", "2026-08-31"}}
	dates := rapid.SampledFrom(append([]period{{}, {}, {}, {}, {begins: "2020-01-01"}, {ends: "2090-01-01"}}, terms...))
	ids := rapid.Permutation([]string{"1", "2", "3", "4", "5", "6", "7", "8", "9"}).Draw(t, "ids")
	for i, role := range []string{"student", "student", "student", "teacher", "teacher", "principal", "aide", "parent", "parent"} {
		m := member{id: ids[i], role: role, school: school.Draw(t, "school"), period: dates.Draw(t, "role")}
		if role == "parent" {
			m.child = rapid.SampledFrom(ids[:3]).Draw(t, "child")
		}
		d.members = append(d.members, m)
	}
	for _, id := range []string{"1", "2"} {
		s := section{id, school.Draw(t, "school"), rapid.SampledFrom(terms).Draw(t, "term")}
		d.sections = append(d.sections, s)
		for _, m := range d.members[:5] {
			if rapid.IntRange(0, 3).Draw(t, "enrolled") < 3 {
				d.enrollments = append(d.enrollments, enrollment{m, s, dates.Draw(t, "enrollment")})
			}
		}
	}
	return d
}

func (d district) export() testroster.Files {
	f := testroster.Files{
		"manifest.csv":         "propertyName,value\nfile.users,bulk\nfile.roles,bulk\nfile.classes,bulk\nfile.enrollments,bulk\n",
		"orgs.csv":             fmt.Sprintf("sourcedId,name,type,parentSourcedId\n%[1]s,%[1]s,district,state\n1,One,school,%[1]s\n2,Two,school,%[1]s\n", d.id),
		"academicSessions.csv": "sourcedId,title,type,startDate,endDate\n",
		"classes.csv":          "sourcedId,title,schoolSourcedId,termSourcedIds\n",
		"users.csv":            "sourcedId,givenName,familyName,agentSourcedIds\n",
		"roles.csv":            "sourcedId,userSourcedId,role,orgSourcedId,beginDate,endDate\n",
		"enrollments.csv":      "sourcedId,classSourcedId,userSourcedId,role,beginDate,endDate\n",
	}
	add := func(file string, cells ...string) { f[file] += strings.Join(cells, ",") + "\n" }
	for _, s := range d.sections {
		add("academicSessions.csv", s.id, "Term", "term", s.term.begins, s.term.ends)
		add("classes.csv", s.id, "Class", s.school, s.id)
	}
	for _, m := range d.members {
		add("users.csv", m.id, m.id, d.id, m.child)
		add("roles.csv", m.id, m.id, m.role, m.school, m.begins, m.ends)
	}
	for i, e := range d.enrollments {
		add("enrollments.csv", strconv.Itoa(i), e.section.id, e.member.id, e.member.role, e.begins, e.ends)
	}
	return f
}

// pupilsSeen signs someone in at a district, to an app that the whole tenant has approved.
func pupilsSeen(t *testing.T, r *testroster.Roster, district, id string) (names []string) {
	t.Helper()
	selves, err := r.Link(t.Context(), roster.Login{Within: orgs.Ref{Tenant: "west", ID: district}, By: roster.BySourceID, Value: id, Kinds: roster.People})
	must.OK(t, err)
	must.Equal(t, "people who are "+id+" in "+district, len(selves), 1)
	tree, err := r.Orgs.Tree(t.Context(), "west")
	must.OK(t, err)
	for _, e := range r.List(roster.Viewer{Tenant: "west", Organizations: tree.Below(""), Person: &selves[0], Rights: roles.DataRights()}, roster.Student) {
		names = append(names, e.Family+" "+e.Given)
	}
	slices.Sort(names)
	return names
}

func TestDistrictsWithTheSameIDsSeeOnlyTheirOwn(t *testing.T) {
	testenv.Seed(t)
	must.OK(t, flag.Set("rapid.checks", "15"))
	seen := 0
	rapid.Check(t, func(draws *rapid.T) {
		r, latest := newRoster(t), map[string]district{}
		for _, id := range rapid.Permutation([]string{"maple", "maple", "harbor", "harbor"}).Draw(draws, "order") {
			latest[id] = drawDistrict(draws, id)
			into := rapid.SampledFrom([]string{"west/" + id, "west/state", "west"}).Draw(draws, "into")
			if report := r.TryImport(into, latest[id].export().Zip(t), imports.Options{Confirmed: true}); len(report.Errors) > 0 {
				draws.Fatal(report.Text())
			}
		}
		for _, d := range []district{latest["maple"], latest["harbor"]} {
			for _, viewer := range d.members {
				want := d.pupilsOf(viewer)
				if got := pupilsSeen(t, r, d.id, viewer.id); !slices.Equal(got, want) {
					draws.Fatalf("%+v sees %q, want %q, in %+v", viewer, got, want, d)
				}
				if viewer.role == "teacher" {
					seen += len(want)
				}
			}
		}
	})
	if seen == 0 {
		t.Error("no teacher saw anyone, which tests little")
	}
}
