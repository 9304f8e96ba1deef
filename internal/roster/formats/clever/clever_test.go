package clever_test

import (
	"strings"
	"testing"

	"github.com/hallpass-sso/hallpass/internal/roster"
	"github.com/hallpass-sso/hallpass/internal/roster/formats/clever"
	"github.com/hallpass-sso/hallpass/internal/roster/formats/oneroster"
	"github.com/hallpass-sso/hallpass/internal/testing/must"
	"github.com/hallpass-sso/hallpass/internal/testing/testroster"
)

var export = testroster.Files{
	"schools.csv": "School_id,School_name,Low_grade,High_grade\relm,Elm,Kindergarten,2\roak,Oak,,\r",
	"students.csv": `School_id,Student_id,First_name,Last_name,Grade,Student_email,Password,DOB,Contact_name,Contact_type,Contact_relationship,Contact_sis_id
elm,1,Ada,Abbot,1,ada@school.example,hunter2,4/2/2019,Pia Abbot,emergency,Mother,p1
elm,1,Ada,Abbot,1,ADA@school.example,hunter2,4/2/2019,Pia Abbot,primary,Mother,p1
elm,1,Ada,Abbot,1,other@school.example,hunter2,4/2/2019,"Ford, Fay",secondary,Family friend,p2
oak,2,Ben,Abbot,2,,hunter2,,Pia Abbot,primary,Mother,p1
`,
	"teachers.csv":    "School_id,Teacher_id,First_name,Last_name\nelm,1,Tess,Teague\noak,1,Tess,Teague\noak,t2,Uma,Underhill\n",
	"staff.csv":       "School_id,Staff_id,First_name,Last_name,Title\noak,t2,Uma,Underhill,Principal\nelm,n1,Ned,North,Nurse\n",
	"sections.csv":    "School_id,Section_id,Teacher_id,Teacher_2_id,Name,Course_name,Period,Term_name,Term_start,Term_end\nelm,c1,1,t2,,Art,3,Year,8/1/26,6/5/27\noak,c2,1,,Band,,,Year,8/1/26,6/9/27\n",
	"enrollments.csv": "School_id,Section_id,Student_id\nelm,c1,1\noak,c2,2\n",
}

func TestAnExport(t *testing.T) {
	t.Parallel()
	r := testroster.New(t, clever.Format())
	report := r.Import(export)
	must.Equal(t, "members", r.Links(roster.Membership), []string{"student 1 > c1", "student 2 > c2", "teacher 1 > c1 +", "teacher 1 > c2 +", "teacher t2 > c1 +"})
	must.Equal(t, "contacts", r.Links(roster.Guardian), []string{"parent p1 > 1", "parent p1 > 1 +", "parent p1 > 2 +", "parent p2 > 1"})
	must.Equal(t, "places", r.Links(roster.Placement), []string{
		"staff n1 > Elm", "student 1 > Elm", "student 2 > Oak", "teacher 1 > Elm", "teacher 1 > Oak", "teacher t2 > Oak", "teacher t2 > Oak +",
	})
	terms := r.Entries(roster.Term)
	must.Equal(t, "two terms of one name", []roster.Date{terms[0].Begins, terms[0].Ends, terms[1].Ends}, []roster.Date{20260801, 20270605, 20270609})
	must.Equal(t, "names", []string{r.Entries(roster.Class)[0].Name, r.Entries(roster.Parent)[1].Title()}, []string{"Art 3", "Fay Ford"})
	must.Equal(t, "the first address", r.Entries(roster.Student)[0].Email, "ada@school.example")
	testroster.Says(t, report, "students.csv, line 4: a person's later row has another e-mail address or username, which was left out (rows: 1)")
	r.Lacks(report, "hunter2")
	r.Lacks(report, "2019")
}

func TestAMissingFileChangesNothing(t *testing.T) {
	t.Parallel()
	testroster.New(t, clever.Format()).ImportWithoutEachFile(export, "teachers.csv")
}

func TestAFileRemovesWhatItNoLongerLists(t *testing.T) {
	t.Parallel()
	r := testroster.New(t, clever.Format())
	r.Import(export)
	must.Equal(t, "an empty file is held", r.Try(export.With("enrollments.csv", "")).Held, true)
	r.Import(export.With("enrollments.csv", "Section_id,Student_id\nc1,1\n", "sections.csv", strings.Replace(export["sections.csv"], "1,t2", "1,", 1)))
	must.Equal(t, "members", r.Links(roster.Membership), []string{"student 1 > c1", "teacher 1 > c1 +", "teacher 1 > c2 +"})
}

func TestOneIDForTwoNamesFails(t *testing.T) {
	t.Parallel()
	r := testroster.New(t, clever.Format())
	report := r.Try(export.With("students.csv", export["students.csv"]+
		"elm,2,Cy,Cole,1,,,,,,,\nelm,3,Di,Dunn,1,,,,Dot Dunn,primary,Mother,p1\nelm,4,Ed,Eng,Jr,1,,hunter2,,,,,\n"))
	must.Equal(t, "errors", testroster.Errors(report), []string{
		`students.csv, line 6: an earlier row has the id "2", with another name`,
		`students.csv, line 7: an earlier row has the Contact_sis_id "p1", with another name`,
		"students.csv, line 8: it has 13 cells, and the header has 12; is it cut off, or a comma not in quotes?",
	})
	r.Lacks(report, "hunter2")
}

func TestAChangeOfFormatKeepsPeoplesIDs(t *testing.T) {
	t.Parallel()
	r := testroster.New(t, oneroster.Format(), clever.Format())
	r.Import(testroster.Files{
		"orgs.csv":  "sourcedId,name,type\nelm,Elm,school\n",
		"users.csv": "sourcedId,role,orgSourcedIds,givenName,familyName\n1,student,elm,Ada,Abbot\nt2,teacher,elm,Uma,Underhill\n",
	})
	r.Import(export)
	must.Equal(t, "people", []string{r.IDs(roster.Student), r.IDs(roster.Teacher)}, []string{"1 2", "1 t2"})
}

func TestThePublicSample(t *testing.T) {
	t.Parallel()
	r := testroster.New(t, clever.Format())
	report := r.Sample("clever.zip")
	must.Equal(t, "its two bad references", testroster.Errors(report), []string{
		`sections.csv, line 3: there is no teacher "6a10000000000000000000ff"`, `enrollments.csv, line 7: there is no class "8c3000000000000000000c09"`,
	})
	must.Equal(t, "counts", r.Count(roster.Organization, roster.Student, roster.Teacher, roster.Class, roster.Membership), []int{2, 4, 3, 3, 5 + 4})
}

func FuzzClever(f *testing.F) {
	testroster.FuzzFiles(f, clever.Format(), export, "students.csv", "sections.csv")
}
