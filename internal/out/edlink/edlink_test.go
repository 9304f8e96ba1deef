package edlink_test

import (
	"net/http"
	"testing"
	"time"

	"github.com/hallpass-sso/hallpass/internal/testing/must"
	"github.com/hallpass-sso/hallpass/internal/testing/testdialect"
	"github.com/hallpass-sso/hallpass/internal/testing/testgate"
	"github.com/hallpass-sso/hallpass/internal/testing/testweb"
	"github.com/hallpass-sso/hallpass/realms"
)

const (
	stamps       = `"created_date": "*", "updated_date": "*", "properties": {}`
	invalidToken = `{"$request": "*", "$errors": [{"code": "INVALID_TOKEN", "message": "*"}]}`
	nguyen       = `{"id": "<staff nguyen>", ` + stamps + `, "identifiers": [{"type": "sis_id", "value": "nguyen"}, {"type": "username", "value": "tn"}],
		"first_name": "Thea", "middle_name": null, "last_name": "Nguyen", "display_name": "Thea Nguyen", "email": "nguyen@school.example",
		"roles": ["teacher"], "grade_levels": [], "district_id": "<org maple>", "school_ids": ["<org elm>", "<org oak>"]}`
)

func data(json string) string { return testdialect.UUIDs(`{"$data": ` + json + `, "$request": "*"}`) }

func edlinkLogin(s testdialect.Gateway, person realms.Asserted) *testweb.Page {
	s.T.Helper()
	b := s.Browser()
	return s.Maple.SignIn(b, b.Get(s.Site.URL("/sso/login?client_id=reader&state=s&response_type=code&redirect_uri="+testdialect.Reader.RedirectURI)).Click("Maple Falls"), person)
}

func edlinkTokens(s testdialect.Gateway) testgate.Answer {
	s.T.Helper()
	code := s.Code(testdialect.Reader, edlinkLogin(s, testgate.Teacher))
	reply := s.EdlinkToken(`"grant_type": "authorization_code", "code": "` + code + `", "redirect_uri": "` + testdialect.Reader.RedirectURI + `"`)
	return testgate.Decode[testdialect.EdlinkEnvelope[testgate.Answer]](reply.Is(http.StatusOK, data(`{"access_token": "*", "refresh_token": "*", "expires_in": 3600}`))).Data
}

func TestTheUserAPIShowsAPersonTheirOwn(t *testing.T) {
	t.Parallel()
	s := testdialect.Start(t)
	must.Equal(t, "a refused person comes back with", edlinkLogin(s, testgate.Person("bea", "Driver")).IsAt(testdialect.Reader.RedirectURI).URL.RawQuery, "error=declined_authorization&state=s")
	tokens := edlinkTokens(s)
	s.Bearing(tokens.AccessToken, "GET /api/v2/my/profile").Is(http.StatusOK, data(nguyen))
	for path, want := range map[string]string{
		"classes": "Maths 3A, Algebra", "schools": "Elm School, Oak School", "districts": "Maple Falls", "classes/<class 3a>/students": "Zoë Müller, Ben Adler",
	} {
		must.Equal(t, path, s.EdlinkList(tokens.AccessToken, "/api/v2/my/"+path), want)
	}
	s.Bearing(tokens.AccessToken, testdialect.UUIDs("GET /api/v2/my/classes/<class 3b>/students")).Is(http.StatusNotFound, `{"$request": "*", "$errors": [{"code": "NOT_FOUND", "message": "*"}]}`)
	s.Bearing(tokens.AccessToken, "GET /api/v2/graph/people").Is(http.StatusUnauthorized, invalidToken)
	s.Bearing(s.EdlinkIntegration(), "GET /api/v2/my/profile").Is(http.StatusUnauthorized, invalidToken)

	for range 2 {
		s.Clock.Advance(40 * time.Minute)
		s.EdlinkToken(`"grant_type": "refresh_token", "refresh_token": "`+tokens.RefreshToken+`"`).
			Is(http.StatusOK, data(`{"access_token": "*", "refresh_token": "`+tokens.RefreshToken+`", "expires_in": 3600}`))
	}
	s.Bearing(tokens.AccessToken, "GET /api/v2/my/profile").Is(http.StatusUnauthorized, invalidToken)
	s.Send("POST /api/authentication/token code=1").Is(http.StatusBadRequest, `{"$request": "*", "$errors": [{"code": "BAD_REQUEST", "message": "*"}]}`)
}

func TestTheGraphAPIShowsWhatAnApprovalCovers(t *testing.T) {
	t.Parallel()
	s := testdialect.Start(t)
	s.Bearing(testdialect.Reader.Secret, "GET /api/v1/integrations").Is(http.StatusOK,
		data(`[{"id": "*", "status": "active", "access_token": "*", "source": {"id": "*", "name": "Maple Falls"}, "team": {"id": "<org maple>", "name": "Maple Falls"}}]`))
	token := s.EdlinkIntegration()
	object := func(id, source string) string {
		return `{"id": "<` + id + ` ` + source + `>", ` + stamps + `, "identifiers": [{"type": "sis_id", "value": "` + source + `"}], `
	}
	for path, want := range map[string]string{
		"people/<staff nguyen>": nguyen,
		"districts/<org maple>": object("org", "maple") + `"name": "Maple Falls"}`,
		"schools/<org elm>":     object("org", "elm") + `"name": "Elm School", "grade_levels": [], "district_id": "<org maple>"}`,
		"classes/<class 3a>":    object("class", "3a") + `"name": "Maths 3A", "state": "active", "session_ids": ["<term fall>"], "course_id": "<course math>", "school_id": "<org elm>"}`,
		"courses/<course math>": object("course", "math") + `"name": "Mathematics", "code": "MAT", "school_id": null}`,
		"sessions/<term fall>": object("term", "fall") + `"name": "Fall", "type": "semester", "state": "active",
			"start_date": "2026-08-15T00:00:00.000Z", "end_date": "2090-12-18T00:00:00.000Z", "school_id": null}`,
		"enrollments/<enrollment e1>": object("enrollment", "e1") + `"role": "teacher", "state": "active", "primary": true,
			"start_date": "2026-08-15T00:00:00.000Z", "end_date": null, "person_id": "<staff nguyen>", "class_id": "<class 3a>"}`,
	} {
		s.Bearing(token, testdialect.UUIDs("GET /api/v2/graph/"+path)).Is(http.StatusOK, data(want))
	}
	for path, want := range map[string]string{
		"people": "Thea Nguyen, Hal Ortiz, Zoë Müller, Ben Adler, Cy Baker, Di Cole, Max Müller", "schools": "Elm School, Oak School", "classes": "Maths 3A, Maths 3B, Algebra",
		"people/<student 007>/enrollments": "student", "people/<student 007>/schools": "Elm School", "people/<student 007>/classes": "Maths 3A",
		"schools/<org elm>/administrators": "Hal Ortiz", "districts/<org maple>/administrators": "", "courses/<course math>/classes": "Maths 3A, Maths 3B, Algebra",
		"schools/<org oak>/classes": "Algebra", "schools/<org oak>/people": "Thea Nguyen, Di Cole", "schools/<org oak>/teachers": "Thea Nguyen", "schools/<org oak>/students": "Di Cole",
		"classes/<class 9z>/enrollments": "teacher, student", "classes/<class 9z>/people": "Thea Nguyen, Di Cole", "classes/<class 9z>/teachers": "Thea Nguyen",
	} {
		must.Equal(t, path, s.EdlinkList(token, "/api/v2/graph/"+path+"?$first=1&$first=9&unknown=1"), want)
	}
	must.Equal(t, "after", s.EdlinkList(token, "/api/v2/graph/classes?$after=<class 3a>"), "Maths 3B, Algebra")
	for _, query := range []string{"$first=0", "$first=10001", "$after=nothing"} {
		s.Bearing(token, "GET /api/v2/graph/classes?"+query).Is(http.StatusBadRequest, `{"$request": "*", "$errors": [{"code": "BAD_REQUEST", "message": "*"}]}`)
	}

	t.Log("a token does not come back with a later approval, and a school's reaches no further than the school")
	s.ApproveAt("oak")
	must.Equal(t, "people", s.EdlinkList(s.EdlinkIntegration(), "/api/v2/graph/people"), "Thea Nguyen, Di Cole")
	s.ApproveAt("maple")
	s.Bearing(token, "GET /api/v2/graph/people").Is(http.StatusUnauthorized, invalidToken)
	s.Bearing(testgate.Gradebook.Secret, "GET /api/v1/integrations").Is(http.StatusUnauthorized, invalidToken) // two apps have it
}
