package sds_test

import (
	"strings"
	"testing"

	"github.com/hallpass-sso/hallpass/internal/roster"
	"github.com/hallpass-sso/hallpass/internal/roster/formats/sds"
	"github.com/hallpass-sso/hallpass/internal/testing/must"
	"github.com/hallpass-sso/hallpass/internal/testing/testroster"
)

var v1 = testroster.Files{
	"School.csv":               "SIS ID,Name\nelm,Elm\n",
	"Student.csv":              "SIS ID,School SIS ID,Username,Password,Status\n1,elm,ada,hunter2,Active\n2,elm,ben,hunter2,Active\n",
	"Teacher.csv":              "SIS ID,School SIS ID,Username\n1,elm,tess\n",
	"Section.csv":              "SIS ID,School SIS ID,Section Name,Term SIS ID,Term StartDate,Term EndDate\nc1,elm,Maths,y,7/1/2026,6/30/2027\n",
	"StudentEnrollment.csv":    "Section SIS ID,SIS ID\nc1,1\nc1,2\n",
	"TeacherRoster.csv":        "Section SIS ID,SIS ID\nc1,1\n",
	"user.csv":                 "Email,First Name,Last Name,SIS ID\npia@home.example,Pia,Abbot,p1\ndoc@clinic.example,Dee,Dunn,p2\n",
	"guardianrelationship.csv": "SIS ID,Email,Role\n1,PIA@home.example,Parent\n1,doc@clinic.example,Doctor\n",
}

func TestV1AndItsUKVariant(t *testing.T) {
	t.Parallel()
	uk := v1.With("School.csv", "DfE Number,Name\nelm,Elm\n")
	for _, name := range []string{"Student.csv", "Teacher.csv", "Section.csv", "StudentEnrollment.csv", "TeacherRoster.csv"} {
		uk[name] = strings.NewReplacer("School SIS ID", "School DfE Number", "SIS ID", "ID", "7/1/2026,6/30", "1/7/2026,30/6").Replace(v1[name])
	}
	for _, export := range []testroster.Files{v1, uk} {
		r := testroster.New(t, sds.V1())
		r.Lacks(r.Import(export), "hunter2")
		must.Equal(t, "members", r.Links(roster.Membership), []string{"student 1 > c1", "student 2 > c1", "teacher 1 > c1 +"})
		must.Equal(t, "contacts", r.Links(roster.Guardian), []string{"parent p1 > 1 +", "parent p2 > 1"})
		must.Equal(t, "the term's first day", r.Entries(roster.Term)[0].Begins, 20260701)
	}
}

func TestAnInactiveStudentIsRemoved(t *testing.T) {
	t.Parallel()
	r := testroster.New(t, sds.V1())
	r.Import(v1)
	status := func(s string) testroster.Files {
		return v1.With("Student.csv", strings.Replace(v1["Student.csv"], "ben,hunter2,Active", "ben,hunter2,"+s, 1))
	}
	testroster.Says(t, r.Try(status("Abroad")), `Status is "Abroad"`)
	must.Equal(t, "after a failed row", r.IDs(roster.Student), "1 2")
	r.Import(status("Inactive"))
	must.Equal(t, "once inactive", r.IDs(roster.Student), "1")
}

func TestAMissingV1FileChangesNothing(t *testing.T) {
	t.Parallel()
	testroster.New(t, sds.V1()).ImportWithoutEachFile(v1)
}

func TestThePublicV1Sample(t *testing.T) {
	t.Parallel()
	r := testroster.New(t, sds.V1())
	must.Equal(t, "errors", r.Sample("sds-v1.zip").Errors, nil)
	must.Equal(t, "counts", r.Count(roster.Organization, roster.Student, roster.Teacher, roster.Class, roster.Membership), []int{2, 86, 12, 28, 602 + 28})
}

func FuzzV1(f *testing.F) { testroster.FuzzFiles(f, sds.V1(), v1, "Student.csv", "Section.csv") }
