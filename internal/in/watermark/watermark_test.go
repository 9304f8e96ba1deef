package watermark_test

import (
	"net/http"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/hallpass-sso/hallpass/internal/testing/must"
	"github.com/hallpass-sso/hallpass/internal/testing/testdialect"
	"github.com/hallpass-sso/hallpass/internal/testing/testgate"
	"github.com/hallpass-sso/hallpass/internal/testing/testweb"
	"github.com/hallpass-sso/hallpass/roles"
)

const (
	badSignature = `{"message": "invalid signature"}`
	notFound     = `{"response": "resource not found"}`
)

func TestThePublishedOAuth1Vector(t *testing.T) {
	t.Parallel()
	s := testdialect.Empty(t, testgate.Options{URL: "https://training.vialivetext.com"}) // a name only: no socket is involved
	s.Apply(`tenants: [{id: west, keys: [{id: SBIJQWSNRTNATLY4RADYNRCDNLE, kind: import, organization: maple, secret: O25WUE8REKJPSVU8WMNRXMAVGYHWX1LQ7TMVDB_A-WXUNL2E9NKP8Q}]}]`)
	s.Clock.Advance(time.Unix(1475077240, 0).Sub(s.Clock.Now()))
	s.WatermarkPost("users", testdialect.WatermarkUsers, `OAuth oauth_consumer_key="SBIJQWSNRTNATLY4RADYNRCDNLE", oauth_nonce="sDULoQDmaw", oauth_signature_method="HMAC-SHA1", `+
		`oauth_timestamp="1475077240", oauth_version="1.0a", oauth_signature="Gtm%2B8MA216hb8AdKrCGikSTeOf4%3D"`).
		Is(http.StatusOK, testdialect.WatermarkJob("users", "SBIJQWSNRTNATLY4RADYNRCDNLE", "created", "{}"))
}

func TestRefusalsStoreNothing(t *testing.T) {
	t.Parallel()
	s := testdialect.Empty(t)
	once := s.WatermarkHeader("users", testdialect.KeySecret)
	s.WatermarkPost("users", "[", once).Is(http.StatusBadRequest, `{"message": "the body must be a JSON array of at least one object"}`)
	for _, header := range []string{
		once, "", s.WatermarkHeader("users", "guess"), s.WatermarkHeader("terms", testdialect.KeySecret), s.WatermarkHeader("users", testdialect.KeySecret, "oauth_body_hash", "AAAA"),
		s.WatermarkHeader("users", testdialect.KeySecret, "oauth_timestamp", strconv.FormatInt(s.Clock.Now().Unix()-301, 10)), s.WatermarkHeader("users", testdialect.KeySecret, "oauth_signature_method", "PLAINTEXT"),
	} {
		s.WatermarkPost("users", testdialect.WatermarkUsers, header).Is(http.StatusUnauthorized, badSignature)
	}
	s.WatermarkPost("pets", testdialect.WatermarkUsers, s.WatermarkHeader("pets", testdialect.KeySecret)).Is(http.StatusNotFound, notFound)
	for _, key := range []string{"nobody", "lms"} {
		s.WatermarkPost("users", testdialect.WatermarkUsers, s.WatermarkHeader("users", testdialect.KeySecret, "oauth_consumer_key", key)).Is(http.StatusNotFound, notFound)
	}
	ines := s.NewAdmin("ines", "west/maple", roles.IngestionUser)
	ines.Do("GET /imports").Has(`"items":[]`)

	fresh := ines.Open("/access-keys/sis").Click("Make a new secret").Shows("Shown this once").Find("dd code").Last().Text()
	s.WatermarkPost("users", testdialect.WatermarkUsers, s.WatermarkHeader("users", testdialect.KeySecret)).Is(http.StatusUnauthorized, badSignature)
	s.WatermarkPost("users", testdialect.WatermarkUsers, s.WatermarkHeader("users", fresh)).OK()
}

func TestAWatermarkResult(t *testing.T) {
	t.Parallel()
	s := testdialect.Empty(t)
	link := s.WatermarkSubmit("users", `[{"user_id": "1", "first_name": "A", "last_name": "B", "email": "a@school.example", "role": "Student"}, {"user_id": "2"}]`)
	s.Send("GET "+link).Is(http.StatusOK, testdialect.WatermarkJob("users", "sis", "completed", `{"imported": 1, "unchanged": 0, "skipped": 0, "failed": 1, "removed": 0,
		"format": "watermark", "district": "maple",
		"errors": [{"file": "users", "line": 2, "message": "email can't be blank"}],
		"changes": {"placement": {"added": 1, "changed": 0, "removed": 0}, "student": {"added": 1, "changed": 0, "removed": 0}}}`))
	s.NewAdmin("ines", "west/maple", roles.IngestionUser).Open("/imports").Click("users").Shows("Watermark API", "email can't be blank")
	s.Send("GET "+link+"x").Is(http.StatusUnauthorized, badSignature)
	s.Clock.Advance(8 * 24 * time.Hour)
	s.Send("GET "+link).Is(http.StatusUnauthorized, badSignature)
}

func TestAnImportedPasswordSignsIn(t *testing.T) {
	t.Parallel()
	s := testdialect.Empty(t)
	s.Apply(`tenants: [{id: west, realms: [{id: own, name: Own, organization: maple, roster_passwords: true}]}]`)
	s.WatermarkLoad("users", testdialect.WatermarkUsers)
	s.Send("GET " + s.WatermarkSubmit("users", testdialect.WatermarkUsers)).Has(`"unchanged":2`)
	s.WatermarkLoad("users", strings.Replace(testdialect.WatermarkUsers, `, "password": "tulip-Staircase"`, "", 1))
	signIn := func(username, password string) *testweb.Page {
		return s.Browser().Get(s.Link(testdialect.Reader, "realm", "own")).Click("Sign in", "username", username, "password", password)
	}
	signIn("007", "wrong").Shows("not right")
	signIn("nguyen", "tulip-Staircase").Shows("not right")
	for _, username := range []string{"007", "Zoe@school.example"} {
		token := s.Redeem(testdialect.Reader, s.Code(testdialect.Reader, signIn(username, "tulip-Staircase").Click("Continue"))).OK().AccessToken
		s.Bearing(token, "GET /api/rest/v1/students").Has("Müller")
	}
	must.Equal(t, "it is in the log", strings.Contains(s.Log.String(), "tulip"), false)
}

func TestRowsLoseNothingAndGiveNothingAway(t *testing.T) {
	t.Parallel()
	s := testdialect.Empty(t)
	s.WatermarkLoad("hierarchy", `[{"full_path": "Elm"}, {"full_path": "Oak"}]`)
	s.WatermarkLoad("users", testdialect.WatermarkUsers)
	s.WatermarkLoad("group_templates", `[{"course_id": "art", "node_name": "Elm", "name": "Art"}]`)
	s.WatermarkLoad("groups", `[{"section_id": "1", "section_name": "Art", "course_code": "art", "instructor": "nguyen"}]`)
	s.WatermarkLoad("groups", `[{"section_id": "1", "section_name": "Fine art"}]`)
	member := func(status string) string {
		s.WatermarkLoad("group_memberships", `[{"section_name": "Fine art", "email": "zoe@school.example", "role": "Student", "status": "`+status+`"}]`)
		return s.EdlinkList(s.EdlinkIntegration(), "/api/v2/graph/people")
	}
	s.ApproveAt("Elm")
	must.Equal(t, "at Elm", []string{member("active"), member("dropped")}, []string{"Thea Nguyen, Zoë Müller", "Thea Nguyen"})
	s.Send("GET " + s.WatermarkSubmit("users", strings.Replace(testdialect.WatermarkUsers, `"Student"`, `"Faculty"`, 1))).Has("user_id is a student's")
	s.Send("GET " + s.WatermarkSubmit("hierarchy", `[{"full_path": "Westmark Board > Harbor Point > Ash"}]`)).Has("outside the key's organization")

	t.Log("a school's key cannot describe the district's teacher anew")
	s.Apply(`tenants: [{id: west, keys: [{id: sis, organization: Elm}]}]`)
	s.WatermarkLoad("users", `[{"user_id": "nguyen", "first_name": "Taken", "last_name": "Over", "email": "nguyen@school.example", "role": "Faculty", "password": "mine now"}]`)
	must.Equal(t, "at Elm", s.EdlinkList(s.EdlinkIntegration(), "/api/v2/graph/people"), "Thea Nguyen")
}
