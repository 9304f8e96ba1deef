package dialect_test

import (
	"crypto/hmac"
	"crypto/sha256"
	"encoding/base64"
	"html"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/hallpass-sso/hallpass/internal/platform/refusal"
	"github.com/hallpass-sso/hallpass/internal/testing/must"
	"github.com/hallpass-sso/hallpass/internal/testing/testgate"
	"github.com/hallpass-sso/hallpass/oauth"
)

const (
	ssoRequest = "/external/readi/ssoRequest"
	john       = "FirstName=John&LastName=Smith&Email=j@school.example&READIUsername=Freshers"
	ssoStart   = `^<\?xml version="1.0" encoding="UTF-8"\?>\s*<sso>\s*<status>`
	ssoTime    = `</status>\s*<timeStamp>\d{4}-\d\d-\d\dT\d\d:\d\d:\d\dZ</timeStamp>\s*`
)

var (
	success = regexp.MustCompile(ssoStart + `success` + ssoTime + `<redirectUrl>(https://sso.example/[^<]+)</redirectUrl>\s*</sso>$`)
	failure = regexp.MustCompile(ssoStart + `failure` + ssoTime + `<faultCode>(\d+)</faultCode>\s*<faultMessage>[^<]+</faultMessage>\s*</sso>$`)
)

// vouch signs a request. Headers replace those that it makes.
func (s stage) vouch(body string, at time.Time, headers ...string) testgate.Reply {
	s.t.Helper()
	timestamp, mac := at.UTC().Format(time.RFC3339), hmac.New(sha256.New, []byte(keySecret))
	mac.Write([]byte(timestamp + "\n" + ssoRequest + "\n" + body))
	signed := []string{"READI_AccessKey", "lms", "READI-Timestamp", timestamp, "READI_RequestSignature", base64.StdEncoding.EncodeToString(mac.Sum(nil))}
	return s.Send("POST "+ssoRequest+" "+body, append(signed, headers...)...)
}

func (s stage) match(shape *regexp.Regexp, r testgate.Reply) string {
	s.t.Helper()
	found := shape.FindStringSubmatch(r.Body)
	if found == nil || !strings.HasPrefix(r.Header.Get("Content-Type"), "text/xml") {
		s.t.Fatalf("got %d %s, want %s", r.Status, r.Body, shape)
	}
	return html.UnescapeString(found[1])
}

func (s stage) pass(body string) string {
	s.t.Helper()
	s.Clock.Advance(time.Second)
	return s.match(success, s.vouch(body, s.Clock.Now()))
}

// enter returns what the app learns of the person whom a request describes.
func (s stage) enter(body string) oauth.Claims {
	s.t.Helper()
	b := s.Browser()
	b.Get(s.pass(body)).IsAt("https://reader.example/")
	return s.Userinfo(s.Redeem(reader, s.Code(reader, b.Get(s.Link(reader)))).OK().AccessToken).OK().Claims
}

func TestSmarterMeasureUsersAndAssessments(t *testing.T) {
	s := start(t)
	first := s.enter(john + "&InternalID=007&Term=fall&UseSSL=false")
	must.Equal(t, "who", []string{first.Name, first.Email, first.Realm, first.Roles[0], first.Assessment.Group, first.Assessment.Parameters["Term"]},
		[]string{"John Smith", "j@school.example", "maple", "Student", "Freshers", "fall"})
	for _, step := range []struct {
		body                   string
		samePerson, sameRecord bool
	}{
		{"InternalID=007", true, true},
		{"READIUserID=" + first.UserID, true, true},
		{john + "&InternalID=007&Term=spring&ExtendedLoginParams=Term", true, false},
		{john + "&InternalID=007&Term=fall&ExtendedLoginParams=Term", true, true},
		{"InternalID=007&ForceNewAssessment=true", true, false},
		{john, false, false},
	} {
		got := s.enter(step.body)
		must.Equal(t, step.body, []bool{got.Subject == first.Subject, got.Assessment.ID == first.Assessment.ID, got.Assessment.New}, []bool{step.samePerson, step.sameRecord, !step.sameRecord})
	}
	must.Equal(t, "two people's ids", s.match(failure, s.vouch("InternalID=008&READIUserID="+first.UserID, s.Clock.Now())), "810")
	nameless := s.enter(john).UserID
	s.pass("InternalID=008&READIUserID=" + nameless)
	must.Equal(t, "an id that was added later finds", s.enter("InternalID=008").UserID, nameless)
	must.Equal(t, "with settings", strings.Contains(s.pass("InternalID=007&IncludeSettings=1"), "integrationID=lms"), true)
}

func TestAVouchedPersonIsNobodyElseAndReachesOneApp(t *testing.T) {
	s := start(t)
	b, link := s.Browser(), s.pass(john+"&InternalID=007")
	b.Get(link)
	s.Browser().Get(link).Refuses(refusal.LinkExpired)
	token := s.Redeem(reader, s.Code(reader, b.Get(s.Link(reader)))).OK().AccessToken
	must.Equal(t, "the roster's 007", s.Bearing(token, "GET /api/rest/v1/students").OK().Body, "[]")
	if theirs := s.Tokens(s.Browser(), reader, testgate.Person(s.Userinfo(token).UserID, "Student")); s.Userinfo(theirs.AccessToken).Subject == s.Userinfo(token).Subject {
		t.Error("the key speaks for one of the provider's people")
	}
	must.Equal(t, "another app's code", b.Get(s.Link(testgate.Gradebook)).URL.Query().Get("code"), "")

	link = s.pass(john)
	s.Clock.Advance(31 * time.Second)
	s.Browser().Get(link).Refuses(refusal.LinkExpired)
}

func TestSmarterMeasureFaults(t *testing.T) {
	s := start(t)
	now := s.Clock.Now()
	s.match(success, s.vouch(john, now))
	for what, c := range map[string]struct {
		reply testgate.Reply
		code  string
	}{
		"an unknown key": {s.vouch(john, now, "READI_AccessKey", "nobody"), "100"}, "an import key": {s.vouch(john, now, "READI_AccessKey", "sis"), "100"},
		"too old": {s.vouch(john, now.Add(-32*time.Second)), "101"}, "too early": {s.vouch(john, now.Add(32*time.Second)), "101"}, "a replay": {s.vouch(john, now), "101"},
		"forged": {s.vouch(john, now, "READI_RequestSignature", "AAAA"), "102"}, "no headers": {s.Send("POST " + ssoRequest + " " + john), "800"},
		"no name": {s.vouch("Email=j@school.example", now), "810"}, "no such parameter": {s.vouch(john+"&ExtendedLoginParams=Term", now), "810"},
		"no such user": {s.vouch("InternalID=1", now), "820"},
	} {
		must.Equal(t, what, s.match(failure, c.reply), c.code)
	}
	s.approveAt()
	must.Equal(t, "not approved", s.match(failure, s.vouch(john+"&a=1", now)), "820")

	s.approveAt("maple")
	must.OK(t, s.DB.Exec(t.Context(), `DROP TABLE test_takers`))
	must.Equal(t, "a store fails", s.match(failure, s.vouch(john+"&a=2", now)), "899")
	must.OK(t, s.DB.Exec(t.Context(), `DROP TABLE access_keys`))
	must.Equal(t, "a store fails sooner", s.match(failure, s.vouch(john, now, "READI_AccessKey", "other")), "199")
}
