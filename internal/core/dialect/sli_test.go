package dialect_test

import (
	"encoding/json"
	"net/http"
	"net/url"
	"testing"

	"github.com/hallpass-sso/hallpass/internal/platform/refusal"
	"github.com/hallpass-sso/hallpass/internal/testing/must"
	"github.com/hallpass-sso/hallpass/internal/testing/testgate"
	"github.com/hallpass-sso/hallpass/internal/testing/testweb"
)

func (s stage) sliLogin(b *testweb.Browser, app testgate.App) *testweb.Page {
	s.t.Helper()
	link := testgate.Values(url.Values{}, "client_id", app.ID, "redirect_uri", app.RedirectURI, "state", "s", "Realm", "maple")
	return s.Maple.SignIn(b, b.Get(s.Site.URL("/api/oauth/authorize?"+link.Encode())), testgate.Teacher)
}

func (s stage) sliRedeem(app testgate.App, code string) testgate.Reply {
	s.t.Helper()
	return s.Send("GET /api/oauth/token?" + testgate.Values(url.Values{}, "client_id", app.ID, "client_secret", app.Secret, "redirect_uri", app.RedirectURI, "code", code).Encode())
}

func (s stage) sliToken(b *testweb.Browser) string {
	s.t.Helper()
	return testgate.Decode[testgate.Answer](s.sliRedeem(reader, s.Code(reader, s.sliLogin(b, reader))).Is(http.StatusOK, `{"access_token": "*"}`)).AccessToken
}

func TestSLISessions(t *testing.T) {
	s := start(t)
	b := s.Browser()
	token := s.sliToken(b)
	other := s.Redeem(testgate.Gradebook, s.Code(testgate.Gradebook, b.Get(s.Link(testgate.Gradebook)))).OK().AccessToken
	s.Bearing(token, "GET /api/rest/system/session/check").Is(http.StatusOK, ids(`{
		"authenticated": true, "user_id": "nguyen@west", "external_id": "nguyen", "full_name": "Thea nguyen", "email": "nguyen@school.example",
		"realm": "maple", "tenantId": "west", "edOrg": "maple", "edOrgId": "<org maple>", "sliRoles": ["Educator"], "granted_authorities": ["Teacher"],
		"rights": ["AGGREGATE_READ", "READ_GENERAL", "READ_PUBLIC"], "isAdminUser": false}`))
	s.Bearing(token, "GET /api/rest/system/session/logout").Is(http.StatusOK, `{"logout": true, "msg": "*"}`)
	for _, dead := range []string{token, other, ""} {
		s.Bearing(dead, "GET /api/rest/system/session/check").Is(http.StatusOK, `{"authenticated": false, "redirect_user": "https://sso.example/api/oauth/authorize"}`)
	}
	s.Bearing(token, "GET /api/rest/v1/students").Is(http.StatusUnauthorized, `{"type": "Unauthorized", "message": "*", "code": 401, "cause": "*", "reference": "*"}`)
}

func TestSLIInstalledApps(t *testing.T) {
	s, desktop := start(t), testgate.App{ID: "desktop"}
	var shown struct {
		Code  string `json:"authorization_code"`
		State string `json:"state"`
	}
	must.OK(t, json.Unmarshal([]byte(s.sliLogin(s.Browser(), desktop).Body), &shown))
	must.Equal(t, "state", shown.State, "s")
	s.sliRedeem(desktop, shown.Code).Is(http.StatusOK, `{"access_token": "*"}`)
	s.sliRedeem(desktop, shown.Code).Is(http.StatusBadRequest, `{"type": "Bad Request", "message": "*", "code": 400, "cause": "*", "reference": "*"}`)
}

func TestADialectIsNoWayRoundTheStandardEndpoints(t *testing.T) {
	s := start(t)
	must.Equal(t, "a dialect's code at ours", s.Redeem(reader, s.Code(reader, s.sliLogin(s.Browser(), reader))).Status, http.StatusBadRequest)
	must.Equal(t, "our code at a dialect's", s.sliRedeem(reader, s.Code(reader, s.Visit(s.Browser(), reader, testgate.Teacher))).Status, http.StatusBadRequest)
	rotating := s.Tokens(s.Browser(), reader, testgate.Teacher).RefreshToken
	must.Equal(t, "a rotating token at Edlink's", s.edlinkToken(`"grant_type": "refresh_token", "refresh_token": "`+rotating+`"`).Status, http.StatusBadRequest)

	s.Browser().Get(s.Site.URL("/api/oauth/authorize?client_id=reader&redirect_uri=" + reader.RedirectURI + "/more")).Refuses(refusal.RedirectMismatch)
	page := s.Browser().Get(s.Site.URL("/api/oauth/authorize?client_id=tablet&redirect_uri=" + testgate.Tablet.RedirectURI))
	must.Equal(t, "an installed app that skips PKCE", page.URL.Query().Get("error"), "invalid_request")
	wrong := reader
	wrong.Secret = "guess"
	must.Equal(t, "a wrong secret", s.sliRedeem(wrong, s.Code(reader, s.sliLogin(s.Browser(), reader))).Status, http.StatusUnauthorized)
}
