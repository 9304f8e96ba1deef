package dialect_test

import (
	"net/http"
	"strings"
	"testing"

	"github.com/hallpass-sso/hallpass/internal/platform/refusal"
	"github.com/hallpass-sso/hallpass/internal/testing/must"
	"github.com/hallpass-sso/hallpass/internal/testing/testdialect"
	"github.com/hallpass-sso/hallpass/internal/testing/testgate"
	"github.com/hallpass-sso/hallpass/roles"
)

func TestADialectIsNoWayRoundTheStandardEndpoints(t *testing.T) {
	t.Parallel()
	s := testdialect.Start(t)
	must.Equal(t, "a dialect's code at ours", s.Redeem(testdialect.Reader, s.Code(testdialect.Reader, s.SLILogin(s.Browser(), testdialect.Reader))).Status, http.StatusBadRequest)
	must.Equal(t, "our code at a dialect's", s.SLIRedeem(testdialect.Reader, s.Code(testdialect.Reader, s.Visit(s.Browser(), testdialect.Reader, testgate.Teacher))).Status, http.StatusBadRequest)
	rotating := s.Tokens(s.Browser(), testdialect.Reader, testgate.Teacher).RefreshToken
	must.Equal(t, "a rotating token at Edlink's", s.EdlinkToken(`"grant_type": "refresh_token", "refresh_token": "`+rotating+`"`).Status, http.StatusBadRequest)

	s.Browser().Get(s.Site.URL("/api/oauth/authorize?client_id=reader&redirect_uri=" + testdialect.Reader.RedirectURI + "/more")).Refuses(refusal.RedirectMismatch)
	page := s.Browser().Get(s.Site.URL("/api/oauth/authorize?client_id=tablet&redirect_uri=" + testgate.Tablet.RedirectURI))
	must.Equal(t, "an installed app that skips PKCE", page.URL.Query().Get("error"), "invalid_request")
	wrong := testdialect.Reader
	wrong.Secret = "guess"
	must.Equal(t, "a wrong secret", s.SLIRedeem(wrong, s.Code(testdialect.Reader, s.SLILogin(s.Browser(), testdialect.Reader))).Status, http.StatusUnauthorized)
}

func TestAClassCrossesAllDialectsAndGoesWithTheApproval(t *testing.T) {
	t.Parallel()
	s := testdialect.Empty(t)
	s.WatermarkLoad("hierarchy", `[{"full_path": "Maple Falls > Elm"}]`)
	s.WatermarkLoad("users", testdialect.WatermarkUsers)
	s.WatermarkLoad("terms", `[{"term_code": "F26", "term_name": "Fall", "start_date": "8/15/2026", "end_date": "2090-12-18"}]`)
	s.WatermarkLoad("group_templates", `[{"course_id": 1, "node_name": "Elm", "name": "Mathematics", "category": "Course", "course_code": "MAT"}]`)
	s.WatermarkLoad("groups", `[{"section_id": "3a", "section_name": "Maths 3A", "course_code": "MAT", "term_code": "F26", "instructor": "nguyen@school.example"}]`)
	s.WatermarkLoad("group_memberships", `[{"section_name": "Maths 3A", "email": "zoe@school.example", "role": "Student", "status": "Active"}]`)
	s.WatermarkLoad("academic_data", `[{"user_id": "007", "term_code": "F26", "cumulative_gpa": 3.5, "primary_major": "Sums"}]`)

	graph, teacher := s.EdlinkIntegration(), s.SLIToken(s.Browser())
	read := func() []testgate.Reply {
		return []testgate.Reply{
			s.SLZ("GET /slzapi/v1/classes/<class 3a>"),
			s.Bearing(graph, testdialect.UUIDs("GET /api/v2/graph/classes/<class 3a>/students")),
			s.Bearing(teacher, testdialect.IDs("GET /api/rest/v1/sections/<class 3a>/students")),
		}
	}
	for _, reply := range read() {
		reply.OK().Has("Müller")
	}
	must.Equal(t, "a teacher sees grades", strings.Contains(s.Bearing(teacher, testdialect.IDs("GET /api/rest/v1/students/<student 007>/studentAcademicRecords")).OK().Body, "3.5"), false)
	s.NewAdmin("dev", "west/maple", roles.DistrictAdmin).Do("DELETE /organizations/west/maple/approvals/reader").OK()
	for i, reply := range read() {
		must.Equal(t, "once it is withdrawn, "+reply.Body, reply.Status, []int{http.StatusNotFound, http.StatusUnauthorized, http.StatusUnauthorized}[i])
	}
}
