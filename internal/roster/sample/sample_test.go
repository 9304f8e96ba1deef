package sample_test

import (
	"archive/zip"
	"bytes"
	"errors"
	"slices"
	"testing"

	"github.com/hallpass-sso/hallpass/internal/registry/orgs"
	"github.com/hallpass-sso/hallpass/internal/roster"
	"github.com/hallpass-sso/hallpass/internal/roster/formats/oneroster"
	"github.com/hallpass-sso/hallpass/internal/roster/imports"
	"github.com/hallpass-sso/hallpass/internal/roster/sample"
	"github.com/hallpass-sso/hallpass/internal/testing/must"
	"github.com/hallpass-sso/hallpass/internal/testing/testroster"
)

func load(t *testing.T, d sample.District) *testroster.Roster {
	t.Helper()
	r := testroster.New(t, oneroster.Format())
	r.SaveOrganization(d.ID, "Sample", orgs.District, "state")
	var packed bytes.Buffer
	z := zip.NewWriter(&packed)
	must.OK(t, errors.Join(d.Write(z.Create), z.Close()))
	must.Equal(t, "errors", r.TryImport("west/"+d.ID, packed.Bytes(), imports.Options{}).Errors, nil)
	return r
}

func TestADistrictImportsWithEveryStudentInEachPeriod(t *testing.T) {
	t.Parallel()
	for _, c := range []struct{ students, periods, schools, classes int }{{26, 1, 2, 2}, {130, 7, 2, 42}, {1001, 1, 3, 41}} {
		r := load(t, sample.District{ID: "sample", Students: c.students, Periods: c.periods})
		enrolled := slices.DeleteFunc(r.Entries(roster.Membership), func(e roster.Entry) bool { return e.Type != "student" })
		must.Equal(t, "students, enrollments, schools and classes",
			[]int{len(r.Entries(roster.Student)), len(enrolled), len(r.Entries(roster.Organization)), len(r.Entries(roster.Class))},
			[]int{c.students, c.students * c.periods, c.schools, c.classes})
	}
}

func TestTheSandboxHasItsCast(t *testing.T) {
	t.Parallel()
	r := load(t, sample.Sandbox)
	people := r.Entries(roster.People...)
	for _, p := range sample.Sandbox.Cast {
		found := slices.ContainsFunc(people, func(e roster.Entry) bool { return e.SourceID == p.ID && e.Family == p.Family && e.Type == p.Role })
		must.Equal(t, p.ID+" is there", found, true)
	}
	must.Equal(t, "the parent's child", r.Entries(roster.Guardian)[0].Target, roster.PersonID(roster.Student, "west", "sunil.brennan"))
}
