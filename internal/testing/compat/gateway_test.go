package compat

import (
	"crypto/tls"
	"encoding/json"
	"io"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"testing"

	"github.com/jonboulle/clockwork"

	"github.com/hallpass-sso/hallpass/internal/server"
	"github.com/hallpass-sso/hallpass/internal/testing/must"
	"github.com/hallpass-sso/hallpass/internal/testing/testenv"
	"github.com/hallpass-sso/hallpass/internal/testing/testweb"
)

// What every release's inputs have in common.
const (
	publicURL = "https://sso.example"
	password  = "a made-up password"
)

// secretOf returns the secret that the set-up file gives an app, an access key or a realm.
func secretOf(id string) string { return "the-made-up-secret-of-" + id + "-which-is-long-enough" }

// gateway is today's code on a release's data, with the providers and apps around it.
type gateway struct {
	record
	release release
	// recording makes the answers the record, where they are otherwise compared with it.
	recording bool

	server  *server.Server
	storage server.Storage
	close   func()
	clock   *clockwork.FakeClock
	log     *testenv.Output

	key              tls.Certificate // of all providers and apps
	providerAddress  string
	directoryAddress string
	smtpURL          string
	inbox            <-chan testenv.Mail
	logoutTokens     chan string
	accessTokens     map[string]string // by login

	t *testing.T
}

// newGateway starts the providers. The gateway itself starts with [gateway.open].
func newGateway(t *testing.T, r release, rec record) *gateway {
	t.Helper()
	g := &gateway{
		record: rec, release: r, clock: clockwork.NewFakeClockAt(rec.At), log: &testenv.Output{}, t: t,
		directoryAddress: rec.DirectoryAddress, logoutTokens: make(chan string, 10), accessTokens: map[string]string{},
	}
	var err error
	g.key, err = tls.LoadX509KeyPair(r.file("inputs", "cert.pem"), r.file("inputs", "key.pem"))
	must.OK(t, err)
	g.smtpURL, g.inbox = testenv.SMTP(t)
	g.startProvider()
	t.Cleanup(func() {
		if t.Failed() {
			t.Logf("the gateway's log:\n%s", g.log)
		}
	})
	return g
}

// check runs a subtest on the same data.
func (g *gateway) check(name string, test func(*gateway)) {
	g.t.Run(name, func(t *testing.T) {
		sub := *g
		sub.t = t
		test(&sub)
	})
}

// expect compares JSON with what the release answered to the same question.
func (g *gateway) expect(question, answer string) {
	g.t.Helper()
	answer = strings.NewReplacer(g.providerAddress, g.ProviderAddress, g.directoryAddress, g.DirectoryAddress).Replace(answer)
	released, ok := g.Answers[question]
	switch {
	case !ok && g.recording:
		g.Answers[question] = json.RawMessage(answer)
	case !ok:
		g.t.Errorf("the release has no answer on record for %s", question)
	default:
		if lost := losses("answer", decode[any](g.t, string(released)), decode[any](g.t, answer)); lost != nil {
			g.t.Errorf("%s is not what the release answered:\n\t%s", question, strings.Join(lost, "\n\t"))
		}
	}
}

// lookupVariable is the environment of the release's set-up file.
func (g *gateway) lookupVariable(name string) (string, bool) {
	if id, ok := strings.CutPrefix(name, "SECRET_"); ok {
		return secretOf(strings.ToLower(id)), true
	}
	value, ok := map[string]string{
		"PASSWORD": password, "PROVIDER": g.providerAddress, "DIRECTORY": g.directoryAddress, "BIND_PASSWORD": testenv.LDAPPassword,
		"CERTIFICATE": readFile(g.t, g.release.file("inputs", "cert.pem")), "JWKS": g.appJWKS(),
	}[name]
	return value, ok
}

// RoundTrip stands in for the network. Every site but the gateway answers with an empty page.
func (g *gateway) RoundTrip(r *http.Request) (*http.Response, error) {
	w := httptest.NewRecorder()
	if strings.HasPrefix(r.URL.String(), publicURL+"/") {
		inner := httptest.NewRequestWithContext(r.Context(), r.Method, r.URL.String(), r.Body)
		inner.Header = r.Header
		g.server.ServeHTTP(w, inner)
	} else if r.URL.Path == "/logout" {
		g.logoutTokens <- r.PostFormValue("logout_token")
	}
	return w.Result(), nil
}

func (g *gateway) browser() *testweb.Browser { return testweb.New(g.t, g) }

// send makes a call such as "GET /oauth/jwks", with any body after one more space.
func (g *gateway) send(call string, header http.Header) (status int, body string) {
	g.t.Helper()
	parts := append(strings.SplitN(call, " ", 3), "")
	req, err := http.NewRequestWithContext(g.t.Context(), parts[0], publicURL+parts[1], strings.NewReader(parts[2]))
	must.OK(g.t, err)
	req.Header = header
	resp, err := g.RoundTrip(req)
	must.OK(g.t, err)
	defer resp.Body.Close()
	content, err := io.ReadAll(resp.Body)
	must.OK(g.t, err)
	return resp.StatusCode, string(content)
}

// succeed is [gateway.send] for a call that must not be refused.
func (g *gateway) succeed(call string, header http.Header) string {
	g.t.Helper()
	status, body := g.send(call, header)
	if status >= http.StatusMultipleChoices {
		g.t.Fatalf("%s: got %d %s", call, status, body)
	}
	return body
}

// call makes a call to a JSON API.
func (g *gateway) call(call, authorization string) string {
	g.t.Helper()
	return g.succeed(call, http.Header{"Authorization": {authorization}, "Content-Type": {"application/json"}})
}

// callAs makes a call as one of the record's callers, or with the token of one of its logins.
func (g *gateway) callAs(name, call string) string {
	g.t.Helper()
	person, isLogin := g.Logins[name]
	if !isLogin {
		return g.call(call, g.Callers[name])
	}
	if g.accessTokens[name] == "" {
		g.accessTokens[name] = g.logIn(g.browser(), person, allScopes).AccessToken
	}
	return g.call(call, "Bearer "+g.accessTokens[name])
}

// postForm calls an OAuth endpoint. An app that the form names with no credential gets its secret.
func (g *gateway) postForm(route string, form url.Values) string {
	g.t.Helper()
	if !form.Has("client_secret") && !form.Has("client_assertion") {
		form.Set("client_secret", secretOf(form.Get("client_id")))
	}
	return g.succeed("POST "+route+" "+form.Encode(), http.Header{"Content-Type": {"application/x-www-form-urlencoded"}})
}
