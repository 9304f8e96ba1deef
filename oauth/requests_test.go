package oauth_test

import (
	"encoding/json"
	"net/http"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/hallpass-sso/hallpass/internal/platform/refusal"
	"github.com/hallpass-sso/hallpass/internal/testing/must"
	"github.com/hallpass-sso/hallpass/internal/testing/testgate"
)

// receipt is what /oauth/par or /oauth/device answers.
type receipt struct {
	RequestURI string `json:"request_uri"`
	DeviceCode string `json:"device_code"`
	UserCode   string `json:"user_code"`
	Link       string `json:"verification_uri_complete"`
}

func receiptIn(t *testing.T, a testgate.Answer) (r receipt) {
	t.Helper()
	must.Equal(t, "error", a.Error, "")
	must.OK(t, json.Unmarshal([]byte(a.Body), &r))
	return r
}

func TestAPushedRequestWorksOnceAndAsItWasPushed(t *testing.T) {
	g := testgate.Start(t)
	push := func(params ...string) testgate.Answer {
		return g.As(gradebook, "/oauth/par", append([]string{"response_type", "code", "redirect_uri", gradebook.RedirectURI, "state", "pushed", "realm", "maple", "prompt", "login"}, params...)...)
	}
	link := func(app testgate.App) string {
		return g.Link(app, "request_uri", receiptIn(t, push()).RequestURI, "scope", "offline_access")
	}
	b, first := g.Browser(), link(gradebook)
	atProvider := b.Get(first)
	g.Clock.Advance(10 * time.Minute)
	landed := g.Maple.SignIn(b, atProvider, teacher)
	must.Equal(t, "state", landed.URL.Query().Get("state"), "pushed")
	must.Equal(t, "scope", g.Redeem(gradebook, g.Code(gradebook, landed)).OK().Scope, "")
	b.Get(first).Refuses(refusal.LoginExpired)

	t.Log("opening the link twice does not get around prompt=login")
	g.Clock.Advance(time.Second)
	again := link(gradebook)
	for range 2 {
		must.Equal(t, "forced", g.Maple.Request(b.Get(again)).Force, true)
	}
	b.Get(link(testgate.Library)).Refuses(refusal.LoginExpired)
	late := link(gradebook)
	g.Clock.Advance(91 * time.Second)
	b.Get(late).Refuses(refusal.LoginExpired)

	push("client_secret", "wrong").Fails("invalid_client", refusal.BadSecret)
	push("redirect_uri", "https://evil.example").Fails("invalid_request", refusal.BadAppRequest)
	push("response_type", "token").Fails("unsupported_response_type", refusal.BadAppRequest)
	push("state", strings.Repeat("s", 8000)).Fails("invalid_request", refusal.TooLarge)
	must.Equal(t, "error", b.Get(g.Link(gradebook, "request_uri", "https://evil.example")).URL.Query().Get("error"), "request_uri_not_supported")
}

func TestFormPost(t *testing.T) {
	g := testgate.Start(t)
	b := g.Browser()
	refused := b.Get(g.Link(gradebook, "response_mode", "form_post", "prompt", "none")).Click("Continue").IsAt(gradebook.RedirectURI)
	must.Equal(t, "error", refused.Posted.Get("error"), "login_required")
	posted := g.Visit(b, gradebook, teacher, "response_mode", "form_post", "state", `"><b>`).Click("Continue").Posted
	must.Equal(t, "fields", []string{posted.Get("state"), posted.Get("iss")}, []string{`"><b>`, g.Site.URL("")})
	g.Redeem(gradebook, posted.Get("code")).OK()
}

func TestAHintGetsThatPersonOrNobody(t *testing.T) {
	g := testgate.Start(t)
	b := g.Browser()
	hint := g.Tokens(b, gradebook, teacher).IDToken
	g.Code(gradebook, b.Get(g.Link(gradebook, "id_token_hint", hint, "prompt", "none")))
	must.Equal(t, "error", b.Get(g.Link(testgate.Library, "id_token_hint", hint)).URL.Query().Get("error"), "invalid_request")

	pupil := testgate.Person("pupil", "Student")
	g.Tokens(b, gradebook, pupil, "prompt", "login")
	must.Equal(t, "error", b.Get(g.Link(gradebook, "id_token_hint", hint, "prompt", "none")).URL.Query().Get("error"), "login_required")
	must.Equal(t, "error", g.Visit(b, gradebook, pupil, "id_token_hint", hint).URL.Query().Get("error"), "login_required")
	g.Code(gradebook, g.Visit(b, gradebook, teacher, "id_token_hint", hint))
}

func TestOnlyAnAppsOwnPagesReadItsAnswers(t *testing.T) {
	g := testgate.Start(t)
	b, token := g.Browser(), g.Tokens(g.Browser(), gradebook, teacher).AccessToken
	b.Header.Set("Authorization", "Bearer "+token)
	for origin, want := range map[string]string{"https://gradebook.example": "https://gradebook.example", "https://library.example": "", "https://gradebook.example.evil.example": "", "null": ""} {
		must.Equal(t, origin, b.Post(origin, g.Site.URL("/oauth/userinfo"), nil).Header.Get("Access-Control-Allow-Origin"), want)
	}
	preflight := b.Send(t.Context(), http.MethodOptions, g.Site.URL("/oauth/userinfo"), nil)
	must.Equal(t, "preflight", preflight.Header.Get("Access-Control-Allow-Headers"), "Authorization")
	must.Equal(t, "a dead token's error", g.Userinfo("dead").Header.Get("Access-Control-Allow-Origin"), "*")
}

func TestTheDeviceGrant(t *testing.T) {
	g, tablet := testgate.Start(t), testgate.Tablet
	g.As(tablet, "/oauth/device").Fails("unauthorized_client", refusal.BadAppRequest)
	g.Apply(`apps: [{client_id: tablet, device_grant: true}, {client_id: library, device_grant: true}]`)
	begin := func() receipt { return receiptIn(t, g.As(tablet, "/oauth/device", "scope", "openid profile")) }
	poll := func(app testgate.App, code string) testgate.Answer {
		return g.As(app, "/oauth/token", "grant_type", "urn:ietf:params:oauth:grant-type:device_code", "device_code", code)
	}
	device, b := begin(), g.Browser()
	must.Equal(t, "polls", []string{poll(tablet, device.DeviceCode).Error, poll(tablet, device.DeviceCode).Error}, []string{"authorization_pending", "slow_down"})

	picker := b.Get(g.Site.URL("/device")).Click("Continue", "user_code", "BBBB-BBBB").Shows("No device is waiting").
		Click("Continue", "user_code", " "+strings.ToLower(strings.ReplaceAll(device.UserCode, "-", " ")))
	question := g.Maple.SignIn(b, picker.Click("Maple Falls"), teacher).Shows("Thea", device.UserCode)
	b.Get(device.Link + "&answer=yes")
	b.Post("https://evil.example", g.Site.URL("/device"), url.Values{"user_code": {device.UserCode}, "answer": {"yes"}}).Refuses(refusal.CrossSite)
	g.Clock.Advance(5 * time.Second)
	must.Equal(t, "poll", poll(tablet, device.DeviceCode).Error, "authorization_pending")

	question.Click("Yes").Shows("The device is signed in")
	poll(testgate.Library, device.DeviceCode).Fails("invalid_grant", refusal.UnknownToken)
	poll(tablet, strings.ReplaceAll(device.UserCode, "-", "")+".guess").Fails("invalid_grant", refusal.UnknownToken)
	tokens := g.Refresh(tablet, poll(tablet, device.DeviceCode).OK().RefreshToken).OK()
	must.Equal(t, "name", g.Userinfo(tokens.AccessToken).GivenName, "Thea")
	poll(tablet, device.DeviceCode).Fails("invalid_grant", refusal.UnknownToken)

	denied, ignored := begin(), begin()
	shared := g.Browser()
	g.Tokens(shared, gradebook, teacher)
	asked := shared.Get(denied.Link)
	g.Tokens(shared, gradebook, testgate.Person("pupil", "Student"), "prompt", "login")
	asked.Click("Yes").Shows("Sign this device in?", "Thea pupil").Click("No").Shows("was not signed in")
	poll(tablet, denied.DeviceCode).Fails("access_denied", refusal.BadAppRequest)
	g.Clock.Advance(10 * time.Minute)
	poll(tablet, ignored.DeviceCode).Fails("expired_token", refusal.BadAppRequest)
	b.Get(ignored.Link).Shows("No device is waiting")

	b.Get(g.Site.URL("/")).Click("Sign out")
	g.Userinfo(tokens.AccessToken).Fails("invalid_token", refusal.SessionEnded)
	for range 200 {
		b.Get(ignored.Link)
	}
	b.Get(begin().Link).Refuses(refusal.Throttled)
}
