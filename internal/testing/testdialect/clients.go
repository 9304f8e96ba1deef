package testdialect

import (
	"net/http"
	"net/url"
	"strconv"
	"strings"

	"github.com/dghubble/oauth1"

	"github.com/hallpass-sso/hallpass/internal/core/dialect"
	"github.com/hallpass-sso/hallpass/internal/platform/secret"
	"github.com/hallpass-sso/hallpass/internal/testing/must"
	"github.com/hallpass-sso/hallpass/internal/testing/testgate"
	"github.com/hallpass-sso/hallpass/internal/testing/testweb"
)

// SLILogin signs the teacher in through SLI's login link.
func (s Gateway) SLILogin(b *testweb.Browser, app testgate.App) *testweb.Page {
	s.T.Helper()
	link := testgate.Values(url.Values{}, "client_id", app.ID, "redirect_uri", app.RedirectURI, "state", "s", "Realm", "maple")
	return s.Maple.SignIn(b, b.Get(s.Site.URL("/api/oauth/authorize?"+link.Encode())), testgate.Teacher)
}

// SLIRedeem takes a code to SLI's token endpoint.
func (s Gateway) SLIRedeem(app testgate.App, code string) testgate.Reply {
	s.T.Helper()
	return s.Send("GET /api/oauth/token?" + testgate.Values(url.Values{}, "client_id", app.ID, "client_secret", app.Secret, "redirect_uri", app.RedirectURI, "code", code).Encode())
}

// SLIToken returns the teacher's token for [Reader].
func (s Gateway) SLIToken(b *testweb.Browser) string {
	s.T.Helper()
	return testgate.Decode[testgate.Answer](s.SLIRedeem(Reader, s.Code(Reader, s.SLILogin(b, Reader))).Is(http.StatusOK, `{"access_token": "*"}`)).AccessToken
}

// SLZ calls the SLZ API as [Reader]. The call may have placeholders for [IDs].
func (s Gateway) SLZ(call string) testgate.Reply {
	s.T.Helper()
	return s.Send(IDs(call), "Authorization", basic(Reader))
}

// EdlinkEnvelope is what each of Edlink's answers comes in.
type EdlinkEnvelope[T any] struct {
	Data T      `json:"$data"`
	Next string `json:"$next"`
}

// EdlinkToken posts JSON fields, with [Reader]'s credentials, to Edlink's token endpoint.
func (s Gateway) EdlinkToken(fields string) testgate.Reply {
	s.T.Helper()
	return s.Send(`POST /api/authentication/token {"client_id": "reader", "client_secret": "` + Reader.Secret + `", ` + fields + `}`)
}

// EdlinkIntegration returns the token of [Reader]'s first integration.
func (s Gateway) EdlinkIntegration() string {
	s.T.Helper()
	return testgate.Decode[EdlinkEnvelope[[]testgate.Answer]](s.Bearing(Reader.Secret, "GET /api/v1/integrations")).Data[0].AccessToken
}

// EdlinkList follows $next to the end of a list, and returns the names.
func (s Gateway) EdlinkList(token, path string) (names string) {
	s.T.Helper()
	type item struct {
		Name    string `json:"name"`
		Display string `json:"display_name"`
		Role    string `json:"role"`
	}
	var all []string
	for path = UUIDs(path); path != ""; {
		page := testgate.Decode[EdlinkEnvelope[[]item]](s.Bearing(token, "GET "+path))
		all, path = append(all, dialect.Map(page.Data, func(i item) string { return i.Name + i.Display + i.Role })...), strings.TrimPrefix(page.Next, s.Site.URL(""))
	}
	return strings.Join(all, ", ")
}

// WatermarkUsers is the rows of a teacher, and of a pupil with a password.
const WatermarkUsers = `[
	{"user_id": "nguyen", "first_name": "Thea", "last_name": "Nguyen", "email": "nguyen@school.example", "role": "Faculty"},
	{"user_id": "007", "first_name": "Zoë", "middle_name": "M", "last_name": "Müller", "email": "zoe@school.example", "role": "Student", "gender": "Female", "password": "tulip-Staircase"}]`

// WatermarkJob returns the JSON that describes a job.
func WatermarkJob(target, key, status, result string) string {
	return `{"id": "*", "enrollment_target": "` + target + `", "created_at": "*", "status": "` + status + `", "updated_at": "*",
		"credential": {"credential_key": "` + key + `"}, "import_result": ` + result + `, "public_url": "*", "type": "json"}`
}

// WatermarkHeader returns an Authorization header, signed with a secret. Pairs add or change its parameters.
func (s Gateway) WatermarkHeader(target, with string, pairs ...string) string {
	params := testgate.Values(url.Values{}, append([]string{
		"oauth_consumer_key", "sis", "oauth_nonce", secret.New(), "oauth_signature_method", "HMAC-SHA1",
		"oauth_timestamp", strconv.FormatInt(s.Clock.Now().Unix(), 10), "oauth_version", "1.0",
	}, pairs...)...)
	signature, err := (&oauth1.HMACSigner{ConsumerSecret: with}).Sign("", "POST&"+url.QueryEscape(s.Site.URL("/api/memberships/"+target))+"&"+url.QueryEscape(params.Encode()))
	must.OK(s.T, err)
	params.Set("oauth_signature", signature)
	return `OAuth ` + strings.NewReplacer("=", `="`, "&", `", `).Replace(params.Encode()) + `"`
}

// WatermarkPost sends a body to one of Watermark's imports.
func (s Gateway) WatermarkPost(target, body, authorization string) testgate.Reply {
	s.T.Helper()
	return s.Send("POST /api/memberships/"+target+" "+body, "Authorization", authorization)
}

// WatermarkSubmit imports rows, and returns the path of the result.
func (s Gateway) WatermarkSubmit(target, rows string) string {
	s.T.Helper()
	accepted := testgate.Decode[struct {
		URL string `json:"public_url"`
	}](s.WatermarkPost(target, rows, s.WatermarkHeader(target, KeySecret)).Is(http.StatusOK, WatermarkJob(target, "sis", "created", "{}")))
	s.RunImports()
	return strings.TrimPrefix(accepted.URL, s.Site.URL(""))
}

// WatermarkLoad imports rows that must be right.
func (s Gateway) WatermarkLoad(target, rows string) {
	s.T.Helper()
	s.Send("GET "+s.WatermarkSubmit(target, rows)).Has(`"status":"completed"`, `"failed":0`)
}
