package dialect_test

import (
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/dghubble/oauth1"

	"github.com/hallpass-sso/hallpass/internal/platform/secret"
	"github.com/hallpass-sso/hallpass/internal/testing/must"
	"github.com/hallpass-sso/hallpass/internal/testing/testgate"
	"github.com/hallpass-sso/hallpass/internal/testing/testweb"
	"github.com/hallpass-sso/hallpass/roles"
)

const (
	badSignature = `{"message": "invalid signature"}`
	notFound     = `{"response": "resource not found"}`
)

func job(target, key, status, result string) string {
	return `{"id": "*", "enrollment_target": "` + target + `", "created_at": "*", "status": "` + status + `", "updated_at": "*",
		"credential": {"credential_key": "` + key + `"}, "import_result": ` + result + `, "public_url": "*", "type": "json"}`
}

// signed returns an Authorization header. Pairs add or change its parameters before it is signed.
func (s stage) signed(target, with string, pairs ...string) string {
	params := testgate.Values(url.Values{}, append([]string{
		"oauth_consumer_key", "sis", "oauth_nonce", secret.New(), "oauth_signature_method", "HMAC-SHA1",
		"oauth_timestamp", strconv.FormatInt(s.Clock.Now().Unix(), 10), "oauth_version", "1.0",
	}, pairs...)...)
	signature, err := (&oauth1.HMACSigner{ConsumerSecret: with}).Sign("", "POST&"+url.QueryEscape(s.Site.URL("/api/memberships/"+target))+"&"+url.QueryEscape(params.Encode()))
	must.OK(s.t, err)
	params.Set("oauth_signature", signature)
	return `OAuth ` + strings.NewReplacer("=", `="`, "&", `", `).Replace(params.Encode()) + `"`
}

func (s stage) post(target, body, authorization string) testgate.Reply {
	s.t.Helper()
	return s.Send("POST /api/memberships/"+target+" "+body, "Authorization", authorization)
}

// submit imports rows, and returns the address of the result.
func (s stage) submit(target, rows string) string {
	s.t.Helper()
	accepted := testgate.Decode[struct {
		URL string `json:"public_url"`
	}](s.post(target, rows, s.signed(target, keySecret)).Is(http.StatusOK, job(target, "sis", "created", "{}")))
	s.RunImports()
	return strings.TrimPrefix(accepted.URL, s.Site.URL(""))
}

func (s stage) load(target, rows string) {
	s.t.Helper()
	s.Send("GET "+s.submit(target, rows)).Has(`"status":"completed"`, `"failed":0`)
}

const users = `[
	{"user_id": "nguyen", "first_name": "Thea", "last_name": "Nguyen", "email": "nguyen@school.example", "role": "Faculty"},
	{"user_id": "007", "first_name": "Zoë", "middle_name": "M", "last_name": "Müller", "email": "zoe@school.example", "role": "Student", "gender": "Female", "password": "tulip-Staircase"}]`

func TestAClassCrossesAllDialectsAndGoesWithTheApproval(t *testing.T) {
	s := empty(t)
	s.load("hierarchy", `[{"full_path": "Maple Falls > Elm"}]`)
	s.load("users", users)
	s.load("terms", `[{"term_code": "F26", "term_name": "Fall", "start_date": "8/15/2026", "end_date": "2090-12-18"}]`)
	s.load("group_templates", `[{"course_id": 1, "node_name": "Elm", "name": "Mathematics", "category": "Course", "course_code": "MAT"}]`)
	s.load("groups", `[{"section_id": "3a", "section_name": "Maths 3A", "course_code": "MAT", "term_code": "F26", "instructor": "nguyen@school.example"}]`)
	s.load("group_memberships", `[{"section_name": "Maths 3A", "email": "zoe@school.example", "role": "Student", "status": "Active"}]`)
	s.load("academic_data", `[{"user_id": "007", "term_code": "F26", "cumulative_gpa": 3.5, "primary_major": "Sums"}]`)

	graph, teacher := s.integration(), s.sliToken(s.Browser())
	read := func() []testgate.Reply {
		return []testgate.Reply{
			s.slz("GET /slzapi/v1/classes/<class 3a>"),
			s.Bearing(graph, uuids("GET /api/v2/graph/classes/<class 3a>/students")),
			s.Bearing(teacher, ids("GET /api/rest/v1/sections/<class 3a>/students")),
		}
	}
	for _, reply := range read() {
		reply.OK().Has("Müller")
	}
	must.Equal(t, "a teacher sees grades", strings.Contains(s.Bearing(teacher, ids("GET /api/rest/v1/students/<student 007>/studentAcademicRecords")).OK().Body, "3.5"), false)
	s.NewAdmin("dev", "west/maple", roles.DistrictAdmin).Do("DELETE /organizations/west/maple/approvals/reader").OK()
	for i, reply := range read() {
		must.Equal(t, "once it is withdrawn, "+reply.Body, reply.Status, []int{http.StatusNotFound, http.StatusUnauthorized, http.StatusUnauthorized}[i])
	}
}

func TestThePublishedOAuth1Vector(t *testing.T) {
	s := empty(t, testgate.Options{URL: "https://training.vialivetext.com"}) // a name only: no socket is involved
	s.Apply(`tenants: [{id: west, keys: [{id: SBIJQWSNRTNATLY4RADYNRCDNLE, kind: import, organization: maple, secret: O25WUE8REKJPSVU8WMNRXMAVGYHWX1LQ7TMVDB_A-WXUNL2E9NKP8Q}]}]`)
	s.Clock.Advance(time.Unix(1475077240, 0).Sub(s.Clock.Now()))
	s.post("users", users, `OAuth oauth_consumer_key="SBIJQWSNRTNATLY4RADYNRCDNLE", oauth_nonce="sDULoQDmaw", oauth_signature_method="HMAC-SHA1", `+
		`oauth_timestamp="1475077240", oauth_version="1.0a", oauth_signature="Gtm%2B8MA216hb8AdKrCGikSTeOf4%3D"`).
		Is(http.StatusOK, job("users", "SBIJQWSNRTNATLY4RADYNRCDNLE", "created", "{}"))
}

func TestWatermarkRefusalsStoreNothing(t *testing.T) {
	s := empty(t)
	once := s.signed("users", keySecret)
	s.post("users", "[", once).Is(http.StatusBadRequest, `{"message": "the body must be a JSON array of at least one object"}`)
	for _, header := range []string{
		once, "", s.signed("users", "guess"), s.signed("terms", keySecret), s.signed("users", keySecret, "oauth_body_hash", "AAAA"),
		s.signed("users", keySecret, "oauth_timestamp", strconv.FormatInt(s.Clock.Now().Unix()-301, 10)), s.signed("users", keySecret, "oauth_signature_method", "PLAINTEXT"),
	} {
		s.post("users", users, header).Is(http.StatusUnauthorized, badSignature)
	}
	s.post("pets", users, s.signed("pets", keySecret)).Is(http.StatusNotFound, notFound)
	for _, key := range []string{"nobody", "lms"} {
		s.post("users", users, s.signed("users", keySecret, "oauth_consumer_key", key)).Is(http.StatusNotFound, notFound)
	}
	ines := s.NewAdmin("ines", "west/maple", roles.IngestionUser)
	ines.Do("GET /imports").Has(`"items":[]`)

	fresh := ines.Open("/access-keys/sis").Click("Make a new secret").Shows("Shown this once").Find("dd code").Last().Text()
	s.post("users", users, s.signed("users", keySecret)).Is(http.StatusUnauthorized, badSignature)
	s.post("users", users, s.signed("users", fresh)).OK()
}

func TestAWatermarkResult(t *testing.T) {
	s := empty(t)
	link := s.submit("users", `[{"user_id": "1", "first_name": "A", "last_name": "B", "email": "a@school.example", "role": "Student"}, {"user_id": "2"}]`)
	s.Send("GET "+link).Is(http.StatusOK, job("users", "sis", "completed", `{"imported": 1, "unchanged": 0, "skipped": 0, "failed": 1, "removed": 0,
		"errors": [{"file": "users", "line": 2, "message": "email can't be blank"}],
		"changes": {"placement": {"added": 1, "changed": 0, "removed": 0}, "student": {"added": 1, "changed": 0, "removed": 0}}}`))
	s.NewAdmin("ines", "west/maple", roles.IngestionUser).Open("/imports").Click("users").Shows("Watermark API", "email can't be blank")
	s.Send("GET "+link+"x").Is(http.StatusUnauthorized, badSignature)
	s.Clock.Advance(8 * 24 * time.Hour)
	s.Send("GET "+link).Is(http.StatusUnauthorized, badSignature)
}

func TestAnImportedPasswordSignsIn(t *testing.T) {
	s := empty(t)
	s.Apply(`tenants: [{id: west, realms: [{id: own, name: Own, organization: maple, roster_passwords: true}]}]`)
	s.load("users", users)
	s.Send("GET " + s.submit("users", users)).Has(`"unchanged":2`)
	s.load("users", strings.Replace(users, `, "password": "tulip-Staircase"`, "", 1))
	signIn := func(username, password string) *testweb.Page {
		return s.Browser().Get(s.Link(reader, "realm", "own")).Click("Sign in", "username", username, "password", password)
	}
	signIn("007", "wrong").Shows("not right")
	signIn("nguyen", "tulip-Staircase").Shows("not right")
	for _, username := range []string{"007", "Zoe@school.example"} {
		token := s.Redeem(reader, s.Code(reader, signIn(username, "tulip-Staircase").Click("Continue"))).OK().AccessToken
		s.Bearing(token, "GET /api/rest/v1/students").Has("Müller")
	}
	must.Equal(t, "it is in the log", strings.Contains(s.Log.String(), "tulip"), false)
}

func TestWatermarkRowsLoseNothingAndGiveNothingAway(t *testing.T) {
	s := empty(t)
	s.load("hierarchy", `[{"full_path": "Elm"}, {"full_path": "Oak"}]`)
	s.load("users", users)
	s.load("group_templates", `[{"course_id": "art", "node_name": "Elm", "name": "Art"}]`)
	s.load("groups", `[{"section_id": "1", "section_name": "Art", "course_code": "art", "instructor": "nguyen"}]`)
	s.load("groups", `[{"section_id": "1", "section_name": "Fine art"}]`)
	member := func(status string) string {
		s.load("group_memberships", `[{"section_name": "Fine art", "email": "zoe@school.example", "role": "Student", "status": "`+status+`"}]`)
		return s.listed(s.integration(), "/api/v2/graph/people")
	}
	s.approveAt("Elm")
	must.Equal(t, "at Elm", []string{member("active"), member("dropped")}, []string{"Thea Nguyen, Zoë Müller", "Thea Nguyen"})
	s.Send("GET " + s.submit("users", strings.Replace(users, `"Student"`, `"Faculty"`, 1))).Has("user_id is a student's")
	s.Send("GET " + s.submit("hierarchy", `[{"full_path": "Westmark Board > Harbor Point > Ash"}]`)).Has("outside the key's organization")

	t.Log("a school's key cannot describe the district's teacher anew")
	s.Apply(`tenants: [{id: west, keys: [{id: sis, organization: Elm}]}]`)
	s.load("users", `[{"user_id": "nguyen", "first_name": "Taken", "last_name": "Over", "email": "nguyen@school.example", "role": "Faculty", "password": "mine now"}]`)
	must.Equal(t, "at Elm", s.listed(s.integration(), "/api/v2/graph/people"), "Thea Nguyen")
}
