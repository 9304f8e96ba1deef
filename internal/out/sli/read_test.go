package sli_test

import (
	"encoding/json"
	"fmt"
	"net/http"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/jonboulle/clockwork"

	"github.com/hallpass-sso/hallpass/internal/core/dialect"
	"github.com/hallpass-sso/hallpass/internal/platform/refusal"
	"github.com/hallpass-sso/hallpass/internal/roster"
	"github.com/hallpass-sso/hallpass/internal/roster/imports"
	"github.com/hallpass-sso/hallpass/internal/testing/must"
	"github.com/hallpass-sso/hallpass/internal/testing/testdialect"
	"github.com/hallpass-sso/hallpass/internal/testing/testenv"
	"github.com/hallpass-sso/hallpass/internal/testing/testgate"
)

const api = "/api/rest/v1"

type record struct {
	ID                   string
	EntityType           string
	StudentUniqueStateID string
	Name                 json.RawMessage
	Links                []struct{ Rel, Href string }
}

// caller is a person who is signed in to the gradebook.
type caller struct {
	*testgate.Gateway
	token string
}

func signIn(g *testgate.Gateway, id, role string) caller {
	return caller{g, g.Tokens(g.Browser(), testgate.Gradebook, testgate.Person(id, role), "scope", "openid roster").AccessToken}
}

func (c caller) do(method, path string) testgate.Reply {
	return c.Bearing(c.token, method+" "+api+path)
}

func (c caller) list(path string) []record { return testgate.Decode[[]record](c.do("GET", path)) }

func (c caller) students(path string) string {
	return strings.Join(dialect.Map(c.list(path), func(r record) string { return r.StudentUniqueStateID }), " ")
}

// daybreak has Maple's provider speak for the sample's district.
func daybreak(t *testing.T) func(id, role string) caller {
	t.Helper()
	g := testgate.Start(t)
	g.Apply(`tenants: [{id: Midgar, name: Midgar}]`)
	packed, err := os.ReadFile(testenv.Data(t, "edfi/small-sample.zip"))
	must.OK(t, err)
	report := g.TryImport("Midgar", packed, imports.Options{})
	must.Equal(t, "errors", report.Errors, []roster.Fault{})
	for kind, want := range map[roster.Kind]int{roster.Organization: 5, roster.Staff: 11, roster.Teacher: 3, roster.Student: 78, roster.Parent: 9, roster.Class: 97} {
		must.Equal(t, string(kind), report.Changes[kind].Added, want)
	}
	must.Equal(t, "attendance", report.Skips["AttendanceEvent"], 5550)
	g.Apply(`tenants: [{id: Midgar, realms: [{id: daybreak, name: D, organization: IL-DAYBREAK, saml: {metadata_file: maple.xml}}],
		approvals: [{app: gradebook, organization: IL-DAYBREAK}]}]`)
	return func(id, role string) caller {
		return caller{g, g.Tokens(g.Browser(), testgate.Gradebook, testgate.Person(id, role), "realm", "daybreak").AccessToken}
	}
}

func TestTheSampleThroughRealLogins(t *testing.T) {
	t.Parallel()
	as := daybreak(t)
	for id, want := range map[string]int{"cgray": 25, "linda.kim": 28, "rbraverman": 27, "demo": 78, "mgonzales": 0, "msmith": 2, "nobody": 0} {
		must.Equal(t, id+"'s students", len(as(id, "Educator").list("/students?limit=0")), want)
	}
	const (
		school  = "772a61c687ee7ecd8e6d9ad3369f7883409f803b_id"
		section = "135963f2abd3320ae508546fbff31f37e10b949e_id"
		student = "97144661247f1646b4e284fbc4584afd35a00549_id"
	)
	kim, gray, demo := as("linda.kim", "Educator"), as("cgray", "Educator"), as("demo", "Leader")
	kim.do("GET", "/schools/"+school).Has(`"nameOfInstitution":"East Daybreak Junior High"`, `"entityType":"school"`)
	kim.do("GET", "/sections/"+section).Has(`"uniqueSectionCode":"8th Grade English - Sec 6"`, `"schoolId":"`+school, `"sequenceOfCourse":3`)
	kim.do("GET", "/students/"+student).Has(`"studentUniqueStateId":"800000015"`, `"lastSurname":"`)
	kim.do("GET", "/students/"+student+"/studentSectionAssociations").Has(section + "9c8a94ce380481ecda4e95068f5bb69a29da3c58_id")
	must.Equal(t, "searches", []string{kim.students("/search?q=mat+so"), gray.students("/search/students?q=mat+so"), kim.students("/search?q=ollars")},
		[]string{"800000025", "", ""})
	for _, path := range []string{"/students/" + student, "/sections/" + section + "/studentSectionAssociations/students"} {
		must.Equal(t, path+" for another teacher", gray.do("GET", path).Status, http.StatusNotFound)
	}

	t.Log("rights decide fields")
	for c, want := range map[caller]bool{kim: false, demo: true} {
		must.Equal(t, "restricted fields", strings.Contains(c.do("GET", "/students/"+student).OK().Body, "economicDisadvantaged"), want)
	}
	must.Equal(t, "with no right to people", as("rbraverman", "Aggregate Viewer").do("GET", "/students").Status, http.StatusForbidden)
	must.Equal(t, "a parent", as("3597672174", "Parent").students("/students"), "800000025")
	must.Equal(t, "a student", as("800000015", "Student").students("/sections/"+section+"/students"), "800000015")

	t.Log("lists are paged, and every link leads somewhere")
	page := demo.do("GET", "/students")
	must.Equal(t, "paging", []string{page.Header.Get("TotalCount"), page.Header.Get("Link")}, []string{"78", "<" + demo.Site.URL(api) + "/students?offset=50>; rel=next"})
	must.Equal(t, "the rest", len(demo.list("/students?offset=50")), 28)
	for resource, want := range map[string]int{"staff": 4, "teachers": 3, "parents": 9, "educationOrganizations": 4, "schools": 3, "sections": 97, "cohorts": 1, "programs": 1} {
		all := demo.list("/" + resource + "?limit=0")
		must.Equal(t, resource, len(all), want)
		must.Equal(t, "several "+resource, len(demo.list("/"+resource+"/"+all[0].ID+",unknown")), 1)
		for _, l := range all[0].Links {
			if l.Rel != "custom" {
				demo.do("GET", strings.TrimPrefix(l.Href, demo.Site.URL(api))).OK()
			}
		}
	}

	t.Log("an assignment counts through its last day")
	for day, want := range map[string]int{"2012-12-12": 25, "2013-08-13": 25, "2013-08-14": 0} {
		then, err := time.Parse(time.DateOnly, day)
		must.OK(t, err)
		demo.Roster.Clock = clockwork.NewFakeClockAt(then)
		must.Equal(t, "mgonzales's students on "+day, len(as("mgonzales", "Principal").list("/students")), want)
	}
}

func TestAnAppSeesOnlyTheSchoolsThatApprovedIt(t *testing.T) {
	t.Parallel()
	g := testgate.Start(t)
	g.Import(testgate.MapleRoster)
	teacher := signIn(g, "nguyen", "Teacher")
	must.Equal(t, "students", teacher.students("/students"), "007 008 010")
	g.Userinfo(teacher.token).Has(`"name":"Oak School","organization":"oak"`, `"name":"Algebra"`, `"name":"Maths 3A"`)

	g.Apply(`tenants: [{id: west, approvals: [{app: gradebook, organization: elm}]}]`)
	must.Equal(t, "students", teacher.students("/students"), "007 008")
	must.Equal(t, "organizations", len(teacher.list("/educationOrganizations")), 1)
	must.Equal(t, "userinfo names Oak", strings.Contains(g.Userinfo(teacher.token).OK().Body, "Oak"), false)

	t.Log("and lets in only their people")
	b := g.Browser()
	g.Tokens(b, testgate.Gradebook, testgate.Person("dad", "Parent"))
	b.Get(g.Site.URL("/")).Shows("Gradebook")
	for _, id := range []string{"010", "stranger"} {
		g.Visit(g.Browser(), testgate.Gradebook, testgate.Person(id, "Student")).Refuses(refusal.AppNotApproved)
	}
	g.Apply(`tenants: [{id: west, approvals: []}]`)
	teacher.do("GET", "/students").Has(`"code":401`, `"type":"Unauthorized"`)
}

func TestWhomALoginLinksTo(t *testing.T) {
	t.Parallel()
	g := testgate.Start(t)
	g.Import(testgate.MapleRoster)
	must.Equal(t, "a pupil with a teacher's id", len(signIn(g, "nguyen", "Student").list("/staff")), 0)
	must.Equal(t, "a teacher with a pupil's id", signIn(g, "007", "Teacher").students("/students"), "")

	b := g.Browser()
	code := g.Code(testgate.Library, g.Harbor.SignIn(b, b.Get(g.Link(testgate.Library, "realm", "harbor")), testgate.Teacher))
	must.Equal(t, "through another district's provider", caller{g, g.Redeem(testgate.Library, code).AccessToken}.students("/students"), "")

	g.SetMaple("roster_link: username")
	must.Equal(t, "by user name", []string{signIn(g, "TN", "Teacher").students("/students"), signIn(g, "nguyen", "Teacher").students("/students")}, []string{"007 008 010", ""})
	g.SetMaple("roster_link: email")
	teacher := signIn(g, "nguyen", "Teacher")
	must.Equal(t, "by address", teacher.students("/students"), "007 008 010")
	g.Import(testgate.Files{"users.csv": "sourcedId,status,role,orgSourcedIds,givenName,familyName,email\ntwin,active,teacher,elm,T,N,Nguyen@school.example\n"})
	must.Equal(t, "where two share it", teacher.students("/students"), "")
}

func TestCustomDataIsEachAppsOwn(t *testing.T) {
	t.Parallel()
	g := testgate.Start(t)
	g.Import(testgate.MapleRoster)
	teacher, path := signIn(g, "nguyen", "Teacher"), "/students/"+string(roster.PersonID(roster.Student, "west", "007"))+"/custom"
	library := caller{g, g.Tokens(g.Browser(), testgate.Library, testgate.Teacher).AccessToken}
	for i, step := range []struct {
		caller
		method, body string
		want         int
	}{
		{teacher, "GET", "", 404}, {teacher, "POST", ` {"stars":3}`, 201}, {teacher, "PUT", ` [1]`, 400}, {teacher, "PUT", " " + strings.Repeat("1", 16<<20), 413},
		{library, "GET", "", 404}, {library, "DELETE", "", 204}, {signIn(g, "008", "Student"), "GET", "", 404}, {signIn(g, "008", "Student"), "PUT", " {}", 404},
		{teacher, "PUT", ` {"stars":4}`, 204},
	} {
		must.Equal(t, fmt.Sprint("step ", i), step.do(step.method, path+step.body).Status, step.want)
	}
	must.Equal(t, "what is stored", signIn(g, "dad", "Parent").do("GET", path).Body, `{"stars":4}`)

	t.Log("it goes with the student")
	g.Import(testgate.Files{"users.csv": "sourcedId,status\n007,tobedeleted\n"})
	g.Import(testgate.MapleRoster)
	must.Equal(t, "afterwards", teacher.do("GET", path).Status, 404)
}

func TestASearchStopsAt250(t *testing.T) {
	t.Parallel()
	g := testgate.Start(t)
	users := "sourcedId,role,orgSourcedIds,givenName,familyName\nhead,administrator,maple,H,O\n"
	for i := range 260 {
		users += fmt.Sprintf("s%d,student,maple,Élodie,Number\n", i)
	}
	g.Import(testgate.Files{"users.csv": users})
	head := signIn(g, "head", "Principal")
	must.Equal(t, "found", []int{len(head.list("/search?q=ELO&limit=0")), len(head.list("/search?q=e+n&offset=240"))}, []int{250, 10})
	must.Equal(t, "with no words", head.do("GET", "/search?q=%25").Status, http.StatusBadRequest)
}

func TestASandboxStartsWithADistrict(t *testing.T) {
	t.Parallel()
	g := testgate.StartSandbox(t)
	dara := g.NewDeveloper("dara")
	must.Equal(t, "the teacher's students", len(caller{g, dara.TestAs("Teacher").AccessToken}.list("/students")), 25)
	must.Equal(t, "the parent's", caller{g, dara.TestAs("Parent").AccessToken}.students("/students"), "sunil.brennan")

	page := dara.Get(g.Link(dara.App, "prompt", "select_account")).Click("Find", "q", "student 40")
	page = page.Click(page.Words("[name=entry] strong") + " " + strings.Fields(page.Words("[name=entry]"))[1]).Click("Continue")
	must.Equal(t, "someone from the roster", caller{g, g.Redeem(dara.App, g.Code(dara.App, page)).AccessToken}.students("/students"), "district-student-40")
}

func TestOneRoster12RolesDecideWhatIsRead(t *testing.T) {
	t.Parallel()
	g := testgate.Start(t)
	g.Import(testgate.Files{
		"orgs.csv": testgate.MapleRoster["orgs.csv"], "users.csv": "sourcedId,givenName,familyName\nhead,Hal,Ortiz\n007,Zoë,Müller\n",
		"roles.csv": "sourcedId,userSourcedId,roleType,role,orgSourcedId,endDate\nr1,head,secondary,parent,oak,\nr2,head,primary,principal,elm,2090-01-01\nr3,007,primary,student,elm,\n",
	})
	g.Import(testgate.Files{"users.csv": "sourcedId,status,givenName,familyName\n007,active,Zoë,Miller\n"})
	token := g.Tokens(g.Browser(), testgate.Gradebook, testgate.Person("head", "Principal")).AccessToken
	g.Bearing(token, "GET /api/rest/v1/students").Has(`"lastSurname":"Miller"`)
}

func TestARoleThatHasEndedGivesNothing(t *testing.T) {
	t.Parallel()
	g := testgate.Start(t)
	g.Import(testgate.Files{
		"users.csv": "sourcedId,givenName,familyName,orgSourcedIds\nhead,Hal,Ortiz,maple\n007,Zoë,Müller,maple\n",
		"roles.csv": "sourcedId,userSourcedId,roleType,role,orgSourcedId,endDate\nr1,head,primary,principal,maple,2020-01-01\nr2,head,,teacher,maple,\nr3,007,,student,maple,\n",
	})
	token := g.Tokens(g.Browser(), testgate.Gradebook, testgate.Person("head", "Teacher")).AccessToken
	must.Equal(t, "students", g.Bearing(token, "GET /api/rest/v1/students").OK().Body, "[]")
	g.Bearing(token, "GET /api/rest/v1/students?sex=Female").Has(`cannot be filtered by \"sex\"`)
}

func TestPupilsAndParentsChangeOnlyTheirOwnCustomData(t *testing.T) {
	t.Parallel()
	g := testgate.Start(t)
	g.Import(testgate.MapleRoster)
	teacher, pupil, parent := signIn(g, "nguyen", "Teacher"), signIn(g, "007", "Student"), signIn(g, "dad", "Parent")
	record, class := testdialect.IDs("/students/<student 007>/custom"), testdialect.IDs("/sections/<class 3a>/custom")
	teacher.do("PUT", class+` {"by":"teacher"}`).OK()
	pupil.do("PUT", record+` {"by":"pupil"}`).OK()

	for _, method := range []string{"POST", "PUT", "DELETE"} {
		must.Equal(t, "the pupil's "+method+" on the class", pupil.do(method, class+" {}").Status, http.StatusForbidden)
		must.Equal(t, "the parent's "+method+" on the child", parent.do(method, record+" {}").Status, http.StatusForbidden)
	}
	must.Equal(t, "what is stored", []string{teacher.do("GET", class).Body, teacher.do("GET", record).Body}, []string{`{"by":"teacher"}`, `{"by":"pupil"}`})
}

func TestBadRequestsAreRefused(t *testing.T) {
	t.Parallel()
	g := testgate.Start(t)
	g.Import(testgate.MapleRoster)
	teacher := signIn(g, "nguyen", "Teacher")
	for path, want := range map[string]int{
		"/pets": 404, "/students/<student 007>/pets": 404, "/search/schools?q=elm": 404, "/students/<student 009>": 404,
		"/students?limit=-1": 400, "/students?offset=x": 400, "/schools?city=Maple": 400, "/students/<student 007>,<student 008>/custom": 400,
		"/students/" + strings.Repeat("x,", 100) + "x": 413,
	} {
		must.Equal(t, path, teacher.do("GET", testdialect.IDs(path)).Status, want)
	}
}
