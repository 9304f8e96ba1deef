package apple_test

import (
	"strings"
	"testing"

	"github.com/hallpass-sso/hallpass/internal/roster"
	"github.com/hallpass-sso/hallpass/internal/roster/formats/apple"
	"github.com/hallpass-sso/hallpass/internal/testing/must"
	"github.com/hallpass-sso/hallpass/internal/testing/testroster"
)

var export = testroster.Files{
	"locations.csv": "location_id;location_name\nelm;Elm\noak;Oak\n",
	"students.csv":  "person_id,first_name,last_name,grade_level,location_id\ns1,\"Ben \\\"Benny\\\"\",Birch,4,elm\ns2,Cy,Cole,Year 4 Blue,elm\n",
	"staff.csv":     "person_id,first_name,last_name,location_id,location_id_2\nt1,Tess,Teague,elm,oak\nt2,Uma,Underhill,elm,\n",
	"courses.csv":   "course_id,course_name,location_id\nk1,Maths,elm\n",
	"classes.csv":   "class_id,class_number,course_id,instructor_id,instructor_id_2,location_id\nc1,4A,k1,t1,t2,elm\nc2,,k1,t2,,elm\n",
	"rosters.csv":   "roster_id,class_id,student_id\nr1,c1,s1\nr2,c2,s2\n",
}

func TestAnExport(t *testing.T) {
	t.Parallel()
	r := testroster.New(t, apple.Format())
	testroster.Says(t, r.Import(export), `students.csv, line 3: the grade "Year 4 Blue"`)
	must.Equal(t, "members", r.Links(roster.Membership), []string{"student s1 > c1", "student s2 > c2", "teacher t1 > c1 +", "teacher t2 > c1 +", "teacher t2 > c2 +"})
	must.Equal(t, "places", r.Links(roster.Placement), []string{"student s1 > Elm", "student s2 > Elm", "teacher t1 > Elm", "teacher t1 > Oak", "teacher t2 > Elm"})
	classes := r.Entries(roster.Class)
	must.Equal(t, "names", []string{r.Entries(roster.Student)[0].Given, classes[0].Name, classes[1].Name}, []string{`Ben "Benny"`, "Maths 4A", "Maths"})
}

func TestAMissingFileChangesNothing(t *testing.T) {
	t.Parallel()
	testroster.New(t, apple.Format()).ImportWithoutEachFile(export)
}

func TestAMissingColumnIsRefused(t *testing.T) {
	t.Parallel()
	report := testroster.New(t, apple.Format()).Try(export.With("rosters.csv", strings.Replace(export["rosters.csv"], "student_id", "pupil", 1)))
	must.Equal(t, "errors", testroster.Errors(report), []string{"rosters.csv, line 1: it has no column student_id"})
}

func FuzzApple(f *testing.F) {
	testroster.FuzzFiles(f, apple.Format(), export, "students.csv", "classes.csv")
}
