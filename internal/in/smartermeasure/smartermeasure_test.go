package smartermeasure_test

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
	"github.com/hallpass-sso/hallpass/internal/testing/testdialect"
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

// send signs a request and sends it. Headers replace those that it makes.
func send(s testdialect.Gateway, body string, at time.Time, headers ...string) testgate.Reply {
	s.T.Helper()
	timestamp, mac := at.UTC().Format(time.RFC3339), hmac.New(sha256.New, []byte(testdialect.KeySecret))
	mac.Write([]byte(timestamp + "\n" + ssoRequest + "\n" + body))
	signed := []string{"READI_AccessKey", "lms", "READI-Timestamp", timestamp, "READI_RequestSignature", base64.StdEncoding.EncodeToString(mac.Sum(nil))}
	return s.Send("POST "+ssoRequest+" "+body, append(signed, headers...)...)
}

func match(s testdialect.Gateway, shape *regexp.Regexp, r testgate.Reply) string {
	s.T.Helper()
	found := shape.FindStringSubmatch(r.Body)
	if found == nil || !strings.HasPrefix(r.Header.Get("Content-Type"), "text/xml") {
		s.T.Fatalf("got %d %s, want %s", r.Status, r.Body, shape)
	}
	return html.UnescapeString(found[1])
}

func entryLink(s testdialect.Gateway, body string) string {
	s.T.Helper()
	s.Clock.Advance(time.Second)
	return match(s, success, send(s, body, s.Clock.Now()))
}

// enter returns what the app learns of the person whom a request describes.
func enter(s testdialect.Gateway, body string) oauth.Claims {
	s.T.Helper()
	b := s.Browser()
	b.Get(entryLink(s, body)).IsAt("https://reader.example/")
	return s.Userinfo(s.Redeem(testdialect.Reader, s.Code(testdialect.Reader, b.Get(s.Link(testdialect.Reader)))).OK().AccessToken).OK().Claims
}

func TestARequestFindsOrAddsItsUserAndAssessment(t *testing.T) {
	t.Parallel()
	s := testdialect.Start(t)
	first := enter(s, john+"&InternalID=007&Term=fall&UseSSL=false")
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
		got := enter(s, step.body)
		must.Equal(t, step.body, []bool{got.Subject == first.Subject, got.Assessment.ID == first.Assessment.ID, got.Assessment.New}, []bool{step.samePerson, step.sameRecord, !step.sameRecord})
	}
	must.Equal(t, "two people's ids", match(s, failure, send(s, "InternalID=008&READIUserID="+first.UserID, s.Clock.Now())), "810")
	nameless := enter(s, john).UserID
	entryLink(s, "InternalID=008&READIUserID="+nameless)
	must.Equal(t, "an id that was added later finds", enter(s, "InternalID=008").UserID, nameless)
	must.Equal(t, "with settings", strings.Contains(entryLink(s, "InternalID=007&IncludeSettings=1"), "integrationID=lms"), true)
}

func TestALaunchedPersonIsNobodyElseAndReachesOneApp(t *testing.T) {
	t.Parallel()
	s := testdialect.Start(t)
	b, link := s.Browser(), entryLink(s, john+"&InternalID=007")
	b.Get(link)
	s.Browser().Get(link).Refuses(refusal.LinkExpired)
	token := s.Redeem(testdialect.Reader, s.Code(testdialect.Reader, b.Get(s.Link(testdialect.Reader)))).OK().AccessToken
	must.Equal(t, "the roster's 007", s.Bearing(token, "GET /api/rest/v1/students").OK().Body, "[]")
	if theirs := s.Tokens(s.Browser(), testdialect.Reader, testgate.Person(s.Userinfo(token).UserID, "Student")); s.Userinfo(theirs.AccessToken).Subject == s.Userinfo(token).Subject {
		t.Error("the key speaks for one of the provider's people")
	}
	must.Equal(t, "another app's code", b.Get(s.Link(testgate.Gradebook)).URL.Query().Get("code"), "")

	link = entryLink(s, john)
	s.Clock.Advance(31 * time.Second)
	s.Browser().Get(link).Refuses(refusal.LinkExpired)
}

func TestEachRefusalHasItsFaultCode(t *testing.T) {
	t.Parallel()
	s := testdialect.Start(t)
	now := s.Clock.Now()
	match(s, success, send(s, john, now))
	for what, c := range map[string]struct {
		reply testgate.Reply
		code  string
	}{
		"an unknown key": {send(s, john, now, "READI_AccessKey", "nobody"), "100"}, "an import key": {send(s, john, now, "READI_AccessKey", "sis"), "100"},
		"too old": {send(s, john, now.Add(-32*time.Second)), "101"}, "too early": {send(s, john, now.Add(32*time.Second)), "101"}, "a replay": {send(s, john, now), "101"},
		"forged": {send(s, john, now, "READI_RequestSignature", "AAAA"), "102"}, "no headers": {s.Send("POST " + ssoRequest + " " + john), "800"},
		"no name": {send(s, "Email=j@school.example", now), "810"}, "no such parameter": {send(s, john+"&ExtendedLoginParams=Term", now), "810"},
		"no such user": {send(s, "InternalID=1", now), "820"},
	} {
		must.Equal(t, what, match(s, failure, c.reply), c.code)
	}
	s.ApproveAt()
	must.Equal(t, "not approved", match(s, failure, send(s, john+"&a=1", now)), "820")

	s.ApproveAt("maple")
	must.OK(t, s.DB.Exec(t.Context(), `DROP TABLE test_takers`))
	must.Equal(t, "a store fails", match(s, failure, send(s, john+"&a=2", now)), "899")
	must.OK(t, s.DB.Exec(t.Context(), `DROP TABLE access_keys`))
	must.Equal(t, "a store fails sooner", match(s, failure, send(s, john, now, "READI_AccessKey", "other")), "199")
}
