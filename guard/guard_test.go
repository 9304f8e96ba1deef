package guard_test

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/hallpass-sso/hallpass/guard"
	"github.com/hallpass-sso/hallpass/internal/testing/must"
	"github.com/hallpass-sso/hallpass/internal/testing/testenv"
	"github.com/hallpass-sso/hallpass/internal/testing/testgate"
	"github.com/hallpass-sso/hallpass/roles"
)

// outcome is what a caller sees, and whether the request reached the handler.
type outcome struct {
	Status     int
	Challenge  string
	RetryAfter string
	Reached    bool
}

var (
	passed        = outcome{Status: http.StatusOK, Reached: true}
	noToken       = outcome{Status: http.StatusUnauthorized, Challenge: `Bearer realm="gradebook"`}
	invalid       = outcome{Status: http.StatusUnauthorized, Challenge: `Bearer realm="gradebook", error="invalid_token"`}
	insufficient  = outcome{Status: http.StatusForbidden, Challenge: `Bearer realm="gradebook", error="insufficient_scope"`}
	misconfigured = outcome{Status: http.StatusInternalServerError}
	unavailable   = outcome{Status: http.StatusServiceUnavailable, RetryAfter: "5"}
)

// api is an app's guarded endpoint.
type api struct {
	t      *testing.T
	guard  *guard.Guard
	claims guard.Claims // of the last request that passed
}

func newAPI(t *testing.T, hallpass http.RoundTripper, app testgate.App) *api {
	t.Helper()
	g, err := guard.New(guard.Config{Issuer: "https://sso.example", ClientID: app.ID, ClientSecret: app.Secret, HTTPClient: &http.Client{Transport: hallpass}})
	must.OK(t, err)
	return &api{t: t, guard: g}
}

func (a *api) call(token string, rights ...roles.Right) outcome {
	return a.send(a.t.Context(), "Bearer "+token, rights...)
}

func (a *api) send(ctx context.Context, authorization string, rights ...roles.Right) (o outcome) {
	w, r := httptest.NewRecorder(), httptest.NewRequestWithContext(ctx, http.MethodGet, "/", nil)
	r.Header.Set("Authorization", authorization)
	a.guard.Require(rights...)(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		o.Reached = true
		a.claims, _ = guard.FromContext(r.Context())
	})).ServeHTTP(w, r)
	o.Status, o.Challenge, o.RetryAfter = w.Code, w.Header().Get("WWW-Authenticate"), w.Header().Get("Retry-After")
	return o
}

func start(t *testing.T) (*testgate.Gateway, *api) {
	t.Helper()
	g := testgate.Start(t)
	return g, newAPI(t, g, testgate.Gradebook)
}

func signIn(g *testgate.Gateway, app testgate.App) testgate.Answer {
	return g.Tokens(g.Browser(), app, testgate.Teacher)
}

// captureLog replaces the default logger, so its callers cannot be parallel.
func captureLog(t *testing.T) *testenv.Output {
	t.Helper()
	log, before := new(testenv.Output), slog.Default()
	slog.SetDefault(slog.New(slog.NewTextHandler(log, nil)))
	t.Cleanup(func() { slog.SetDefault(before) })
	return log
}

func TestTheHandlerGetsTheClaims(t *testing.T) {
	t.Parallel()
	g, a := start(t)
	token := signIn(g, testgate.Gradebook).AccessToken

	must.Equal(t, "outcome", a.call(token), passed)
	must.Equal(t, "claims", a.claims, guard.Claims{
		Subject: g.Userinfo(token).OK().Subject, ClientID: "gradebook", Tenant: "west", Realm: "maple", Organization: "maple", UserID: "nguyen",
		Roles: []string{"Teacher"}, Rights: []roles.Right{roles.AggregateRead, roles.ReadGeneral, roles.ReadPublic},
		Name: "Thea nguyen", GivenName: "Thea", FamilyName: "nguyen", Email: "nguyen@school.example",
	})
}

func TestAMadeUpPersonHasAnActor(t *testing.T) {
	t.Parallel()
	g := testgate.StartSandbox(t)
	developer := g.NewDeveloper("dara")
	a, token := newAPI(t, g, developer.App), developer.TestAs("Teacher").AccessToken

	must.Equal(t, "outcome", a.call(token), passed)
	must.Equal(t, "actor", a.claims.Actor, &guard.Actor{Subject: g.Userinfo(token).OK().Actor.Subject})
}

func TestAnUnguardedContextHasNoClaims(t *testing.T) {
	t.Parallel()
	_, ok := guard.FromContext(t.Context())
	must.Equal(t, "found", ok, false)
}

func TestOnlyAPersonsAccessTokenForThisAppPasses(t *testing.T) {
	t.Parallel()
	g, a := start(t)
	tokens := signIn(g, testgate.Gradebook)
	machine := g.As(testgate.Gradebook, "/oauth/token", "grant_type", "client_credentials").OK()

	for name, c := range map[string]struct {
		authorization string
		want          outcome
	}{
		"an access token":          {"Bearer " + tokens.AccessToken, passed},
		"a lower-case scheme":      {"bearer  " + tokens.AccessToken, passed},
		"no header":                {"", noToken},
		"no scheme":                {tokens.AccessToken, noToken},
		"another scheme":           {"Basic " + tokens.AccessToken, noToken},
		"an empty token":           {"Bearer", invalid},
		"a made-up token":          {"Bearer made-up", invalid},
		"a damaged token":          {"Bearer " + tokens.AccessToken + "0", invalid},
		"a token that is not text": {"Bearer \xff\x00", invalid},
		"the longest token":        {"Bearer " + strings.Repeat("/", 16<<10), invalid},
		"an oversized token":       {"Bearer " + strings.Repeat("a", 100<<10), invalid},
		"a refresh token":          {"Bearer " + tokens.RefreshToken, invalid},
		"an ID token":              {"Bearer " + tokens.IDToken, invalid},
		"another app's token":      {"Bearer " + signIn(g, testgate.Library).AccessToken, invalid},
		"client credentials":       {"Bearer " + machine.AccessToken, insufficient},
	} {
		must.Equal(t, name, a.send(t.Context(), c.authorization), c.want)
	}
}

func TestEveryRightIsRequired(t *testing.T) {
	t.Parallel()
	g, a := start(t)
	token := signIn(g, testgate.Gradebook).AccessToken

	must.Equal(t, "both held", a.call(token, roles.ReadPublic, roles.ReadGeneral), passed)
	must.Equal(t, "the first missing", a.call(token, roles.WriteGeneral, roles.ReadGeneral), insufficient)
	must.Equal(t, "the last missing", a.call(token, roles.ReadGeneral, roles.WriteGeneral), insufficient)

	g.SetMaple(`role_groups: [{name: Staff, roles: [Teacher], rights: [WRITE_GENERAL]}]`)
	must.Equal(t, "a right just granted", a.call(token, roles.WriteGeneral), passed)
	must.Equal(t, "a right just taken away", a.call(token, roles.ReadGeneral), insufficient)
}

func TestATokenThatHasEndedIsRefused(t *testing.T) {
	t.Parallel()
	for name, end := range map[string]func(g *testgate.Gateway, token string){
		"expired": func(g *testgate.Gateway, _ string) { g.Clock.Advance(time.Hour) },
		"revoked": func(g *testgate.Gateway, token string) {
			g.As(testgate.Gradebook, "/oauth/revoke", "token", token).OK()
		},
		"approval withdrawn": func(g *testgate.Gateway, _ string) { g.Apply(`tenants: [{id: west, approvals: []}]`) },
	} {
		for _, jwt := range []bool{false, true} {
			t.Run(fmt.Sprintf("%s, jwt=%t", name, jwt), func(t *testing.T) {
				t.Parallel()
				g, a := start(t)
				g.Apply(fmt.Sprintf(`apps: [{client_id: gradebook, jwt_access_tokens: %t}]`, jwt))
				token := signIn(g, testgate.Gradebook).AccessToken
				must.Equal(t, "before", a.call(token), passed)
				end(g, token)
				must.Equal(t, "after", a.call(token), invalid)
			})
		}
	}
}

func TestAResourceServerAcceptsOtherAppsTokens(t *testing.T) {
	t.Parallel()
	g, a := start(t)
	g.Apply(`apps: [{client_id: gradebook, resource_server: true}]`)

	must.Equal(t, "outcome", a.call(signIn(g, testgate.Library).AccessToken), passed)
	must.Equal(t, "client id", a.claims.ClientID, "library")
}

func TestAWrongSecretIsTheAppsFault(t *testing.T) {
	g, log := testgate.Start(t), captureLog(t)
	a := newAPI(t, g, testgate.App{ID: "gradebook", Secret: "the-wrong-secret"})
	token := signIn(g, testgate.Gradebook).AccessToken

	must.Equal(t, "outcome", a.call(token), misconfigured)
	must.Say(t, errors.New(log.String()), "status 401", "reference", "ClientSecret")
	for _, private := range []string{token, "the-wrong-secret"} {
		if strings.Contains(log.String(), private) {
			t.Errorf("the log has %q: %s", private, log)
		}
	}
}

func TestAStoreThatIsDownIsAnOutage(t *testing.T) {
	g, a := start(t)
	token, log := signIn(g, testgate.Gradebook).AccessToken, captureLog(t)
	must.OK(t, g.Close())
	g.Clock.Advance(time.Second) // past what the gateway may answer from memory

	must.Equal(t, "outcome", a.call(token), unavailable)
	must.Say(t, errors.New(log.String()), "status 503")
}

// transport stands in for whatever lies between an app and Hallpass.
type transport func(*http.Request) (*http.Response, error)

func (f transport) RoundTrip(r *http.Request) (*http.Response, error) { return f(r) }

func answering(status int, body string) transport {
	return func(*http.Request) (*http.Response, error) {
		w := httptest.NewRecorder()
		w.Header().Set("Location", "https://elsewhere.example/")
		w.WriteHeader(status)
		fmt.Fprint(w, body)
		return w.Result(), nil
	}
}

func TestNothingPassesWithoutAVerdict(t *testing.T) {
	const active = `{"active": true, "token_type": "Bearer", "sub": "someone"}`
	captureLog(t)
	for name, c := range map[string]struct {
		hallpass transport
		want     outcome
	}{
		"a verdict":        {answering(http.StatusOK, active), passed},
		"no connection":    {func(*http.Request) (*http.Response, error) { return nil, errors.New("connection refused") }, unavailable},
		"a proxy's error":  {answering(http.StatusBadGateway, active), unavailable},
		"a rate limit":     {answering(http.StatusTooManyRequests, active), unavailable},
		"a page":           {answering(http.StatusOK, "<h1>Back soon</h1>"), unavailable},
		"half an answer":   {answering(http.StatusOK, strings.TrimSuffix(active, "}")), unavailable},
		"no such endpoint": {answering(http.StatusNotFound, active), misconfigured},
		"a redirect":       {answering(http.StatusTemporaryRedirect, active), misconfigured},
	} {
		must.Equal(t, name, newAPI(t, c.hallpass, testgate.Gradebook).call("token"), c.want)
	}
}

var silent transport = func(r *http.Request) (*http.Response, error) {
	<-r.Context().Done()
	return nil, r.Context().Err()
}

func TestSilenceIsAnOutageAfterTenSeconds(t *testing.T) {
	captureLog(t)
	synctest.Test(t, func(t *testing.T) {
		began := time.Now()
		must.Equal(t, "outcome", newAPI(t, silent, testgate.Gradebook).call("token"), unavailable)
		must.Equal(t, "wait", time.Since(began), 10*time.Second)
	})
}

func TestACallerWhoHangsUpIsNotLogged(t *testing.T) {
	log := captureLog(t)
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	must.Equal(t, "outcome", newAPI(t, silent, testgate.Gradebook).send(ctx, "Bearer token"), unavailable)
	must.Equal(t, "log", log.String(), "")
}

func TestTheIssuerMayHaveAPath(t *testing.T) {
	t.Parallel()
	g := testgate.Start(t, testgate.Options{URL: "https://school.example/sso"})
	withPath, err := guard.New(guard.Config{
		Issuer: "https://school.example/sso/", ClientID: "gradebook", ClientSecret: testgate.Gradebook.Secret, HTTPClient: &http.Client{Transport: g},
	})
	must.OK(t, err)
	a := api{t: t, guard: withPath}
	must.Equal(t, "outcome", a.call(signIn(g, testgate.Gradebook).AccessToken), passed)
}

func TestNewChecksItsConfig(t *testing.T) {
	t.Parallel()
	for _, issuer := range []string{"https://sso.example", "http://127.0.0.1:8080", "http://[::1]:8080", "http://localhost:8080/sso"} {
		_, err := guard.New(guard.Config{Issuer: issuer, ClientID: "id", ClientSecret: "secret"})
		must.OK(t, err)
	}
	for _, c := range []struct{ issuer, id, secret, want string }{
		{"", "id", "secret", "public URL"},
		{"sso.example", "id", "secret", "public URL"},
		{"https://sso.example/%", "id", "secret", "public URL"},
		{"https://sso.example/?realm=maple", "id", "secret", "public URL"},
		{"https://id:secret@sso.example", "id", "secret", "public URL"},
		{"http://sso.example", "id", "secret", "must use https"},
		{"ftp://localhost", "id", "secret", "must use https"},
		{"https://sso.example", "", "secret", "are required"},
		{"https://sso.example", "id", "", "are required"},
	} {
		_, err := guard.New(guard.Config{Issuer: c.issuer, ClientID: c.id, ClientSecret: c.secret})
		must.Say(t, err, c.want)
	}
}
