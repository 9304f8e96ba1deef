package slz_test

import (
	"encoding/base64"
	"net/http"
	"net/url"
	"testing"
	"time"

	"github.com/hallpass-sso/hallpass/internal/platform/refusal"
	"github.com/hallpass-sso/hallpass/internal/roster/usage"
	"github.com/hallpass-sso/hallpass/internal/testing/must"
	"github.com/hallpass-sso/hallpass/internal/testing/testdialect"
	"github.com/hallpass-sso/hallpass/internal/testing/testgate"
	"github.com/hallpass-sso/hallpass/internal/testing/testweb"
	"github.com/hallpass-sso/hallpass/realms"
	"github.com/hallpass-sso/hallpass/roles"
)

const (
	elm      = `{"identifier": "<org elm>", "name": "Elm School"}`
	oak      = `{"identifier": "<org oak>", "name": "Oak School"}`
	maple    = `{"identifier": "<org maple>", "name": "Maple Falls"}`
	class3A  = `"identifier": "<class 3a>", "name": "Maths 3A"`
	class3B  = `"identifier": "<class 3b>", "name": "Maths 3B"`
	red      = `"identifier": "<group red>", "name": "Red table"`
	zoe      = `"identifier": "<student 007>", "firstName": "Zoë", "lastName": "Müller"`
	ben      = `"identifier": "<student 008>", "firstName": "Ben", "lastName": "Adler"`
	cy       = `"identifier": "<student 009>", "firstName": "Cy", "lastName": "Baker"`
	thea     = `"identifier": "<staff nguyen>", "firstName": "Thea", "lastName": "Nguyen"`
	in3A     = `"studentGroups": [{` + red + `, "students": [{` + zoe + `}]}], "students": [{` + ben + `}], "teachers": [{` + thea + `}]`
	wholeZoe = zoe + `, "school": ` + elm + `, "grade": {"scholasticGradeCode": "3", "scholasticGradeName": "Third Grade", "localGradeCode": "3",
		"localGradeName": "Third Grade", "localGradeSystemCode": "US"}, "classes": [{` + class3A + `, "studentGroups": [{` + red + `}]}]`
	slzError = `{"message": "*", "cause": "*", "reference": "*"}`
)

func launch(s testdialect.Gateway, b *testweb.Browser, person realms.Asserted) *testweb.Page {
	s.T.Helper()
	return s.Maple.SignIn(b, b.Get(s.Site.URL("/launch/reader?realm=maple")), person)
}

func TestALaunchTokenGivesTheProfileOnce(t *testing.T) {
	t.Parallel()
	s := testdialect.Start(t)
	b := s.Browser()
	profile := func(p *testweb.Page) testgate.Reply {
		return s.Send("GET /auth/services/Profile/" + p.URL.Query().Get("token"))
	}
	again := func() *testweb.Page { return b.Get(s.Site.URL("/")).Click("Reader") }
	refused := func(message string) string { return `{"message": "` + message + `", "cause": "*", "reference": "*"}` }

	landed := launch(s, b, testgate.Person("007", "Student")).IsAt("https://reader.example/slz?token=")
	must.Equal(t, "slzURL", landed.URL.Query().Get("slzURL"), "sso.example")
	profile(landed).Is(http.StatusOK, testdialect.IDs(`{`+wholeZoe+`, "uuid": "<student 007>", "role": "student"}`))
	profile(landed).Is(http.StatusBadRequest, refused("The token has already been consumed."))
	s.Send("GET /auth/services/Profile/").Is(http.StatusBadRequest, refused("A token is required."))
	landed = again()
	s.Clock.Advance(61 * time.Second)
	profile(landed).Is(http.StatusBadRequest, refused("The token has expired."))

	s.Apply(`apps: [{client_id: reader, profile_attributes: [firstName, email]}]`)
	profile(again()).Is(http.StatusOK, testdialect.IDs(`{"identifier": "<student 007>", "firstName": "Zoë", "email": "007@school.example", "uuid": "<student 007>", "role": "student"}`))

	landed = again()
	b.Get(s.Site.URL("/auth/intl/Logout")).Shows("Maple Falls")
	profile(landed).Is(http.StatusBadRequest, slzError)
	s.ApproveAt("oak")
	launch(s, s.Browser(), testgate.Person("007", "Student")).Refuses(refusal.AppNotApproved)
}

func TestTheRosterAPIAnswersInSLZsShapes(t *testing.T) {
	t.Parallel()
	s := testdialect.Start(t)
	s.Import(testgate.Files{"users.csv": "sourcedId,status,role,orgSourcedIds,givenName,familyName\nchief,active,administrator,maple,Sue,Per\n"})
	for path, want := range map[string]string{
		"group-admins/<staff chief>": `{"identifier": "<staff chief>", "firstName": "Sue", "lastName": "Per", "schoolGroup": ` + maple + `}`,
		"school-admins/<staff head>": `{"identifier": "<staff head>", "firstName": "Hal", "lastName": "Ortiz", "school": ` + elm + `}`,
		"teachers/<staff nguyen>":    `{` + thea + `, "school": ` + elm + `, "classes": [{` + class3A + `}, {"identifier": "<class 9z>", "name": "Algebra"}]}`,
		"students/<student 007>":     `{` + wholeZoe + `}`,
		"school-groups/<org maple>": `{"identifier": "<org maple>", "name": "Maple Falls", "parentSchoolGroup": null, "childSchoolGroups": [],
			"childSchools": [` + elm + `, ` + oak + `]}`,
		"schools/<org elm>": `{"identifier": "<org elm>", "name": "Elm School", "schoolGroups": [` + maple + `], "classes": [{` + class3A + `}, {` + class3B + `}]}`,
		"schools/<org elm>/full": `{"identifier": "<org elm>", "name": "Elm School", "schoolGroups": [` + maple + `],
			"classes": [{` + class3A + `, ` + in3A + `}, {` + class3B + `, "studentGroups": [], "students": [{` + cy + `}], "teachers": []}]}`,
		"classes/<class 3a>":         `{` + class3A + `, "school": ` + elm + `, ` + in3A + `}`,
		"student-groups/<group red>": `{` + red + `, "class": {` + class3A + `}, "students": [{` + zoe + `}]}`,
		"schools/<org elm>/K":        `[{` + cy + `}]`,

		"search?q=oak": `{"schools": [` + oak + `], "schoolGroups": []}`,
		"search?q=ma&school-identifier=<org elm>&types=students,classes":                                    `{"students": [], "classes": [{` + class3A + `}, {` + class3B + `}]}`,
		"search?q=b&school-identifier=<org elm>&types=students&user-identifier=<staff head>":                `{"students": [{` + ben + `}, {` + cy + `}]}`,
		"search?q=b&school-identifier=<org elm>&types=students,schools&user-identifier=<staff nguyen>":      `{"students": [{` + ben + `}]}`,
		"search?q=ma&school-identifier=<org elm>&types=classes,school-groups&user-identifier=<student 009>": `{"classes": [{` + class3B + `}]}`,
		"search?q=b&school-identifier=<org elm>&types=students&user-identifier=<student 007>":               `{"students": []}`,
	} {
		s.SLZ("GET /slzapi/v1/"+testdialect.IDs(path)).Is(http.StatusOK, testdialect.IDs(want))
	}
	for call, status := range map[string]int{
		"GET /slzapi/v1/teachers/<student 007>": 404, "GET /slzapi/v1/search": 400, "GET /slzapi/v1/search?q=b&types=students": 400, "GET /slzapi/v1/grade-systems/MARS": 404,
		"GET /slzapi/v1/search?q=b&user-identifier=nobody": 404, "PUT /slzapi/v1/students/<student 007>/lexile high": 400, "PUT /slzapi/v1/students/<staff head>/lexile 1": 404,
	} {
		s.SLZ(call).Is(status, slzError)
	}
	s.Send(testdialect.IDs("GET /slzapi/v1/students/<student 007>"), "Authorization", "Basic "+base64.StdEncoding.EncodeToString([]byte("reader:guess"))).Is(http.StatusUnauthorized, slzError)

	must.Equal(t, "Lexile", s.SLZ("PUT /slzapi/v1/students/<student 007>/lexile 640").Status, http.StatusNoContent)
	s.SLZ("GET /slzapi/v1/students/<student 007>").Is(http.StatusOK, testdialect.IDs(`{`+wholeZoe+`, "lexileScore": 640}`))
	s.ApproveAt("oak")
	s.SLZ("GET /slzapi/v1/students/<student 007>").Is(http.StatusNotFound, slzError)
	s.SLZ("GET /slzapi/v1/search?q=school").Is(http.StatusOK, testdialect.IDs(`{"schools": [`+oak+`], "schoolGroups": []}`))
}

func TestATenantsGradeSystemDescribesItsStudents(t *testing.T) {
	t.Parallel()
	s := testdialect.Start(t)
	s.SLZ("GET /slzapi/v1/grade-systems/AUS").Has(`{"code":"AUS","name":"Australia","grades":[{"scholasticGradeCode":"PK","scholasticGradeName":"Pre-Kindergarten","localGradeCode":"P","localGradeName":"Preschool"},`)
	s.NewAdmin("stella", "west/state", roles.StateAdmin).Open("/grade-systems/west").Click("Save", "code", "ENG", "name", "England", "grades", "KG, R, Reception").Shows("Saved")
	s.SLZ("GET /slzapi/v1/grade-systems/ENG").Is(http.StatusOK,
		`{"code": "ENG", "name": "England", "grades": [{"scholasticGradeCode": "K", "scholasticGradeName": "Kindergarten", "localGradeCode": "R", "localGradeName": "Reception"}]}`)
	s.SLZ("GET /slzapi/v1/students/<student 009>").Has(`"localGradeName":"Reception","localGradeSystemCode":"ENG"`)
}

func TestUsageIsNeverMoreThanTheTimeThatHasPassed(t *testing.T) {
	t.Parallel()
	s := testdialect.Start(t)
	s.Apply(`apps: [{client_id: reader, redir_url: "https://reader.example/redir.html"}]`)
	fragment, err := url.ParseQuery(launch(s, s.Browser(), testgate.Person("007", "Student")).IsAt("https://reader.example/redir.html#").URL.EscapedFragment())
	must.OK(t, err)
	s.Clock.Advance(20 * time.Second)
	for _, meter := range []string{fragment.Get("meter"), fragment.Get("meter"), "forged"} {
		s.Call("/auth/usage/time", "", url.Values{"meter": {meter}, "seconds": {"9999"}})
	}
	schools := func(at string) []usage.Total {
		return testgate.Decode[usage.Summary](s.NewAdmin(at, "west/"+at, roles.DistrictAdmin).Do("GET /usage")).Schools
	}
	must.Equal(t, "Maple's", schools("maple"), []usage.Total{{ID: "elm", Name: "Elm School", Launches: 1, Seconds: 20}})
	must.Equal(t, "Harbor's", schools("harbor"), nil)
}
