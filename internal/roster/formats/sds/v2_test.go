package sds_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/hallpass-sso/hallpass/internal/roster"
	"github.com/hallpass-sso/hallpass/internal/roster/formats/oneroster"
	"github.com/hallpass-sso/hallpass/internal/roster/formats/sds"
	"github.com/hallpass-sso/hallpass/internal/testing/must"
	"github.com/hallpass-sso/hallpass/internal/testing/testroster"
)

var v2 = testroster.Files{
	"orgs.csv":             "sourcedId,name,type,parentSourcedId\nelm,Elm,school,\n",
	"academicSessions.csv": "sourcedId,title,startDate,endDate\ny,Year,2026-08-15,2027-06-30\n",
	"classes.csv":          "sourcedId,orgSourcedId,title,sessionSourcedIds\nc1,elm,Maths,y\n",
	"users.csv":            "sourcedId,username,password\ns1,ada,hunter2\nt1,tess,hunter2\nh1,hal,\nn1,ned,\nd1,dee,\n",
	"roles.csv":            "userSourcedId,orgSourcedId,role,sessionSourcedId,grade\ns1,elm,Student,y,ps1\nt1,elm,professor,,\nh1,elm,principal,,\nn1,elm,nurse,,\n",
	"enrollments.csv":      "classSourcedId,userSourcedId,role\nc1,s1,student\nc1,t1,professor\nc1,n1,nurse\n",
	"relationships.csv":    "userSourcedId,relationshipUserSourcedId,relationshipRole\ns1,t1,guardian\ns1,d1,doctor\n",
}

func TestV21(t *testing.T) {
	t.Parallel()
	r := testroster.New(t, sds.V2())
	r.Lacks(r.Import(v2), "hunter2")
	must.Equal(t, "members", r.Links(roster.Membership), []string{"staff n1 > c1", "student s1 > c1", "teacher t1 > c1 +"})
	must.Equal(t, "contacts", r.Links(roster.Guardian), []string{"parent d1 > s1", "parent t1 > s1 +"})
	must.Equal(t, "places", r.Links(roster.Placement), []string{"staff h1 > Elm +", "staff n1 > Elm", "student s1 > Elm", "teacher t1 > Elm"})
	must.Equal(t, "the teacher is also", r.Entries(roster.Teacher)[0].Also, []roster.Kind{roster.Parent})
	must.Equal(t, "grades", r.Entries(roster.Student)[0].Grades, []roster.Grade{"PS"})
	places := r.Entries(roster.Placement)
	must.Equal(t, "a role ends with its session", places[slices.IndexFunc(places, func(e roster.Entry) bool { return e.Type == "student" })].Ends, 20270630)
}

func TestV2HasRolesInItsUsers(t *testing.T) {
	t.Parallel()
	r := testroster.New(t, sds.V2())
	r.Import(testroster.Files{
		"orgs.csv": v2["orgs.csv"], "classes.csv": "sourcedId,orgSourcedId,title\nc1,elm,Maths\n",
		"users.csv":       "sourcedId,orgSourcedIds,username,role,grade\ns1,elm,ada,student,4\nt1,elm,tess,teacher,\n",
		"enrollments.csv": "classSourcedId,userSourcedId,role\nc1,s1,student\nc1,t1,teacher\n",
	})
	must.Equal(t, "links", append(r.Links(roster.Membership), r.Links(roster.Placement)...),
		[]string{"student s1 > c1", "teacher t1 > c1 +", "student s1 > Elm", "teacher t1 > Elm"})
}

func TestADepartmentIsPartOfTheOrganizationAboveIt(t *testing.T) {
	t.Parallel()
	r := testroster.New(t, sds.V2())
	testroster.Says(t, r.Import(v2.With(
		"orgs.csv", v2["orgs.csv"]+"lab,Lab,researchCenter,sci\nsci,Science,department,elm\nloop,Loop,department,loop\n",
		"classes.csv", strings.Replace(v2["classes.csv"], "elm", "lab", 1),
		"roles.csv", strings.NewReplacer("h1,elm", "h1,sci", "n1,elm", "n1,loop").Replace(v2["roles.csv"]),
	)), "a department is no school")
	must.Equal(t, "the class's school", r.Entries(roster.Class)[0].Organization, "elm")
	must.Equal(t, "places, with no sight of the whole school", r.Links(roster.Placement),
		[]string{"staff h1 > Elm", "staff n1 > Maple Falls", "student s1 > Elm", "teacher t1 > Elm"})
}

func TestAMissingV2FileChangesNothing(t *testing.T) {
	t.Parallel()
	testroster.New(t, sds.V2()).ImportWithoutEachFile(v2, "roles.csv")
}

func TestARoleThatCannotBeReadRemovesNobody(t *testing.T) {
	t.Parallel()
	r := testroster.New(t, sds.V2())
	r.Import(v2)
	for _, roles := range []string{"", strings.Replace(v2["roles.csv"], "Student", "pupil", 1), strings.Replace(v2["roles.csv"], "professor", "prof", 1)} {
		report := r.Try(v2.With("roles.csv", roles))
		must.Equal(t, "held", report.Held, true)
		must.Equal(t, "people", r.IDs(roster.Student, roster.Teacher, roster.Staff), "h1 n1 s1 t1")
	}
}

func TestOneRosterIsNotTakenForV2(t *testing.T) {
	t.Parallel()
	r := testroster.New(t, sds.V2(), oneroster.Format())
	export := testroster.Maple.With()
	delete(export, "manifest.csv")
	r.Import(export)
	must.Equal(t, "what only OneRoster has", r.IDs(roster.Group), "red")
}

func TestThePublicV21Sample(t *testing.T) {
	t.Parallel()
	r := testroster.New(t, sds.V2())
	must.Equal(t, "errors", r.Sample("sds-v2.1.zip").Errors, nil)
	must.Equal(t, "counts", r.Count(roster.Student, roster.Teacher, roster.Class, roster.Membership, roster.Guardian), []int{4, 2, 2, 4 + 2, 3})
}

func FuzzV2(f *testing.F) {
	testroster.FuzzFiles(f, sds.V2(), v2, "users.csv", "roles.csv", "orgs.csv")
}
