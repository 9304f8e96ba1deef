package imports_test

import (
	"bytes"
	"encoding/json"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/jonboulle/clockwork"

	"github.com/hallpass-sso/hallpass/internal/registry/orgs"
	"github.com/hallpass-sso/hallpass/internal/roster"
	"github.com/hallpass-sso/hallpass/internal/roster/imports"
	"github.com/hallpass-sso/hallpass/internal/server"
	"github.com/hallpass-sso/hallpass/internal/testing/must"
	"github.com/hallpass-sso/hallpass/internal/testing/testenv"
	"github.com/hallpass-sso/hallpass/internal/testing/testroster"
	"github.com/hallpass-sso/hallpass/roles"
)

// tenant has the districts "maple" and "oak" among its own, and reads every format that the server does.
type tenant struct {
	*testroster.Roster
	t *testing.T
}

func newTenant(t *testing.T) tenant {
	t.Helper()
	r := testroster.New(t)
	r.Imports.Formats = server.RosterFormats(r.Keys)
	r.SaveOrganization("oak", "Oak", orgs.District, "state")
	return tenant{r, t}
}

func (w tenant) tree() *orgs.Tree {
	w.t.Helper()
	tree, err := w.Orgs.Tree(w.t.Context(), "west")
	must.OK(w.t, err)
	return tree
}

func (w tenant) setDay(day string) {
	w.t.Helper()
	at, err := time.Parse(time.DateOnly, day)
	must.OK(w.t, err)
	w.Store.Clock = clockwork.NewFakeClockAt(at)
}

// signIn returns the viewer that a district's realm makes of a user, who must be in the roster.
func (w tenant) signIn(district, id string, right roles.Right, kinds ...roster.Kind) roster.Viewer {
	w.t.Helper()
	found, err := w.Link(w.t.Context(), roster.Login{Within: orgs.Ref{Tenant: "west", ID: district}, Value: id, Kinds: kinds})
	must.OK(w.t, err)
	if len(found) == 0 {
		w.t.Fatalf("%s has no %v with the id %q", district, kinds, id)
	}
	return roster.Viewer{Tenant: "west", Organizations: w.tree().Below(district), Person: &found[0], Also: found[1:], Rights: []roles.Right{right}}
}

func (w tenant) employee(district, id string) roster.Viewer {
	w.t.Helper()
	return w.signIn(district, id, roles.ReadGeneral, roster.Employees...)
}

func (w tenant) parent(district, id string) roster.Viewer {
	w.t.Helper()
	return w.signIn(district, id, roles.ReadStudentGeneral, roster.Parent)
}

// figures is what expected.json says of an export. They were counted from its files, without Hallpass.
type figures struct {
	District           string `json:"district"`
	Schools            int    `json:"schools"`
	Students           int    `json:"students"`
	Teachers           int    `json:"teachers"`
	Classes            int    `json:"classes"`
	StudentEnrollments int    `json:"student_enrollments"`
	TeacherEnrollments int    `json:"teacher_enrollments"`
	Staff              *int   `json:"staff"`
	Parents            *int   `json:"parents"`
	ParentLinks        *int   `json:"parent_links"`
	Sight              []struct {
		Teacher string `json:"teacher"`
		On      string `json:"on"`
		Pupils  int    `json:"pupils"`
		Classes *int   `json:"classes"`
	} `json:"sight"`
}

func TestPublicExportsGiveTheirFigures(t *testing.T) {
	t.Parallel()
	dir := testenv.Data(t, "rosters")
	content, err := os.ReadFile(filepath.Join(dir, "expected.json"))
	must.OK(t, err)
	var expected map[string]figures
	decoder := json.NewDecoder(bytes.NewReader(content))
	decoder.DisallowUnknownFields() // a new figure must get a check
	must.OK(t, decoder.Decode(&expected))
	zips, err := fs.Glob(os.DirFS(dir), "*.zip")
	must.OK(t, err)
	must.Equal(t, "exports with figures", slices.Sorted(maps.Keys(expected)), zips)

	// Only Clever's has bad references, to a teacher and to a section.
	failures := map[string][]string{"clever.zip": {"sections.csv, line 3", "enrollments.csv, line 7"}}
	for name, want := range expected {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			packed, err := os.ReadFile(filepath.Join(dir, name))
			must.OK(t, err)
			w, into, district := newTenant(t), "west", want.District
			if district == "" {
				into, district = "west/maple", "maple"
			}
			report := w.TryImport(into, packed, imports.Options{})
			t.Log(report.Text())
			must.Equal(t, "errors", len(report.Errors), len(failures[name]))
			testroster.Says(t, report, failures[name]...)
			must.Equal(t, "district", report.District, district)
			w.checkCounts(district, want)
			w.checkSight(district, want)
			must.Equal(t, "changes by a repeat", w.TryImport(into, packed, imports.Options{}).Changes, nil)
		})
	}
}

func (w tenant) checkCounts(district string, want figures) {
	w.t.Helper()
	tree, schools := w.tree(), 0
	for _, id := range tree.Below(district) {
		if o, _ := tree.Get(id); o.Type == orgs.School {
			schools++
		}
	}
	must.Equal(w.t, "schools", schools, want.Schools)
	must.Equal(w.t, "students, teachers and classes", w.Count(roster.Student, roster.Teacher, roster.Class), []int{want.Students, want.Teachers, want.Classes})
	must.Equal(w.t, "students' enrollments", w.enrollments(roster.Student), want.StudentEnrollments)
	must.Equal(w.t, "teachers' enrollments", w.enrollments(roster.Teacher), want.TeacherEnrollments)
	w.checkIfGiven("staff", w.Entries(roster.Employees...), want.Staff)
	w.checkIfGiven("parents", w.Entries(roster.Parent), want.Parents)
	w.checkIfGiven("parents' links", w.Entries(roster.Guardian), want.ParentLinks)
}

// enrollments counts distinct pairs of class and person. An export may give a pair several
// enrollments, each with an id and dates of its own.
func (w tenant) enrollments(kind roster.Kind) int {
	w.t.Helper()
	pairs := map[[2]roster.ID]bool{}
	for _, link := range w.Entries(roster.Membership) {
		if link.PersonKind == kind && link.TargetKind == roster.Class {
			pairs[[2]roster.ID{link.Target, link.Person}] = true
		}
	}
	return len(pairs)
}

func (w tenant) checkSight(district string, want figures) {
	w.t.Helper()
	for _, sight := range want.Sight {
		w.setDay(sight.On)
		teacher := w.employee(district, sight.Teacher)
		must.Equal(w.t, "pupils of "+sight.Teacher, len(w.List(teacher, roster.Student)), sight.Pupils)
		w.checkIfGiven("classes of "+sight.Teacher, w.List(teacher, roster.Class), sight.Classes)
	}
}

func (w tenant) checkIfGiven(what string, got []roster.Entry, want *int) {
	w.t.Helper()
	if want != nil {
		must.Equal(w.t, what, len(got), *want)
	}
}
