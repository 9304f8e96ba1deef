package oneroster_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/hallpass-sso/hallpass/internal/roster"
	"github.com/hallpass-sso/hallpass/internal/roster/formats/oneroster"
	"github.com/hallpass-sso/hallpass/internal/roster/imports"
	"github.com/hallpass-sso/hallpass/internal/testing/must"
	"github.com/hallpass-sso/hallpass/internal/testing/testroster"
)

const (
	userColumns       = "sourcedId,status,role,orgSourcedIds,givenName,familyName,agentSourcedIds\n"
	enrollmentColumns = "sourcedId,classSourcedId,userSourcedId,role\n"
)

var elm = testroster.Files{"orgs.csv": "sourcedId,name,type\nelm,Elm,school\n", "classes.csv": "sourcedId,title,schoolSourcedId\nc1,Maths,elm\n"}

func TestATeacherWhoIsAlsoAParent(t *testing.T) {
	t.Parallel()
	taught := elm.With("enrollments.csv", enrollmentColumns+"e1,c1,t1,teacher\n")
	for name, export := range map[string]testroster.Files{
		"repeated rows": taught.With("users.csv", userColumns+"t1,,teacher,elm,Tess,Teague,s1\nt1,,parent,elm,Tess,Teague,s1\ns1,,student,elm,Cy,Teague,t1\n"),
		"roles.csv": taught.With("users.csv", "sourcedId,givenName,familyName,agentSourcedIds\nt1,Tess,Teague,s1\ns1,Cy,Teague,\n",
			"roles.csv", "sourcedId,userSourcedId,roleType,role,orgSourcedId\nr1,t1,primary,parent,elm\nr2,t1,secondary,teacher,elm\nr3,s1,primary,student,elm\n"),
	} {
		r := testroster.New(t, oneroster.Format())
		r.Import(export)
		must.Equal(t, name, append(r.Links(roster.Membership), r.Links(roster.Guardian)...), []string{"teacher t1 > c1 +", "parent t1 > s1 +"})
		must.Equal(t, "also", append(r.Entries(roster.Teacher)[0].Also, r.Entries(roster.Parent)[0].Also...), []roster.Kind{roster.Parent, roster.Teacher})
		must.Equal(t, "users.csv alone", r.Import(testroster.Files{"users.csv": export["users.csv"]}).Changes, nil)
		r.Import(testroster.Files{"users.csv": userColumns + "t1,active,teacher,elm,Tess,Tate,\n"})
		must.Equal(t, "after a delta with one role", r.IDs(roster.Teacher, roster.Parent), "t1 t1")
	}
}

func TestATeacherAndAPupilWhoShareAnID(t *testing.T) {
	t.Parallel()
	r := testroster.New(t, oneroster.Format())
	r.Import(elm.With("users.csv", userColumns+"7,,teacher,elm,Tess,Teague,\n"))
	r.Import(elm.With("users.csv", userColumns+"7,active,student,elm,Ada,Abbot,\n", "enrollments.csv", enrollmentColumns+"e1,c1,7,teacher\ne2,c1,7,student\n"))
	must.Equal(t, "members", r.Links(roster.Membership), []string{"student 7 > c1", "teacher 7 > c1 +"})
	must.Equal(t, "also", r.Entries(roster.Student)[0].Also, nil)
	testroster.Says(t, r.Try(testroster.Files{"users.csv": userColumns + "7,tobedeleted,,,,,\n"}), "give the role of the one to delete")
	r.Import(testroster.Files{"users.csv": userColumns + "7,tobedeleted,student,,,,\n"})
	must.Equal(t, "members once the pupil has left", r.Links(roster.Membership), []string{"teacher 7 > c1 +"})
}

func TestOnlyKnownRolesGrantSight(t *testing.T) {
	t.Parallel()
	r := testroster.New(t, oneroster.Format())
	report := r.Try(elm.With(
		"users.csv", userColumns+"x1,,ext:librarian,elm,Lee,Long,\ns1,,student,elm,Ada,Abbot,x1\nt1,,teacher,elm,Tess,Teague,\nt1,,administrator,elm,Tess,Teague,\n",
		"enrollments.csv", enrollmentColumns+"e1,c1,x1,ext:librarian\ne2,c1,s1,teacher\n"))
	testroster.Says(t, report, `the role "ext:librarian"`, "does not see the child", `"s1" is a student, and cannot be a class's teacher`)
	must.Equal(t, "links", append(r.Links(roster.Membership), r.Links(roster.Guardian)...), []string{"staff x1 > c1", "staff x1 > s1"})
	must.Equal(t, "places", r.Links(roster.Placement), []string{"staff x1 > Elm", "student s1 > Elm", "teacher t1 > Elm", "teacher t1 > Elm +"})
}

func TestAGuessedModeIsReportedAndCanBeOverruled(t *testing.T) {
	t.Parallel()
	r := testroster.New(t, oneroster.Format())
	ada := elm.With("manifest.csv", "propertyName,value\nfile.users,\n", "users.csv", userColumns+"s1,active,student,elm,Ada,Abbot,\n")
	r.Import(ada.With("users.csv", ada["users.csv"]+"s2,active,student,elm,Ben,Birch,\n"))
	testroster.Says(t, r.Import(ada), "rows have a status: users.csv", "--mode full", "no row has a status: classes.csv", "--mode delta")
	must.Equal(t, "as a delta", r.IDs(roster.Student), "s1 s2")
	r.TryImport("west/maple", ada.Zip(t), imports.Options{Mode: imports.Full, Confirmed: true})
	must.Equal(t, "as full", r.IDs(roster.Student), "s1")
}

func TestWhatIsLeftOutOrGuessedIsNamed(t *testing.T) {
	t.Parallel()
	r := testroster.New(t, oneroster.Format())
	export := elm.With("enrollments.csv", "", "courses.csv", "sourcedId,title\n", "users.csv", "sourcedId,role,orgSourcedIds,givenName,familyName,grades\n"+
		"s1,student,elm,Zo\xeb,Abbot,\"TK,P1,1-2\"\ns2,student,\""+strings.Repeat("elm,", 1001)+"\",Ben,Birch,\n")
	testroster.Says(t, r.Try(export), "enrollments.csv: it has no rows", "courses.csv: it has no rows", `the grade "P1"`,
		"users.csv, line 3: orgSourcedIds is over the limit of 1000 items", "users.csv: it is not UTF-8, and was read as windows-1252")
	must.Equal(t, "grades", r.Entries(roster.Student)[0].Grades, []roster.Grade{"TK", "01", "02"})
	r.TryImport("west/maple", export.Zip(t), imports.Options{Encoding: "cp1251"})
	must.Equal(t, "in a chosen encoding", r.Entries(roster.Student)[0].Given, "Zoл")
	testroster.Says(t, r.TryImport("west/maple", export.Zip(t), imports.Options{Encoding: "runes"}), `the encoding "runes" is not known`)
}

func TestTheColumnsOfVersion10(t *testing.T) {
	t.Parallel()
	r := testroster.New(t, oneroster.Format())
	r.Import(elm.With("academicSessions.csv", "sourcedId,title\ny,Year\n", "classes.csv", "sourcedId,title,schoolSourcedId,grade,termSourcedId\nc1,Maths,elm,4,y\n",
		"users.csv", "sourcedId,role,orgSourcedIds,givenName,familyName,agents\ns1,student,elm,Ada,Abbot,p1\np1,parent,elm,Pia,Abbot,s1\n"))
	class := r.Entries(roster.Class)[0]
	must.Equal(t, "the class", []any{class.Grades, class.Terms}, []any{[]roster.Grade{"04"}, []roster.ID{r.Entries(roster.Term)[0].ID}})
	must.Equal(t, "agents", r.Links(roster.Guardian), []string{"parent p1 > s1 +"})
}

func TestThePublicSampleOfVersion10(t *testing.T) {
	t.Parallel()
	r := testroster.New(t, oneroster.Format())
	must.Equal(t, "errors", r.Sample("oneroster-1.0.zip").Errors, nil)
	must.Equal(t, "counts", r.Count(roster.Student, roster.Teacher, roster.Class), []int{8, 2, 2})
	must.Equal(t, "distinct members", len(slices.Compact(r.Links(roster.Membership))), 10+2)
}
