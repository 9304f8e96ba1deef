package main

import (
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/hallpass-sso/hallpass/guard"
	"github.com/hallpass-sso/hallpass/hallpasstest"
)

var (
	teacher = hallpasstest.Person{UserID: "tnguyen", Name: "Thea Nguyen", Roles: []string{"Teacher"}}
	student = hallpasstest.Person{UserID: "s20417", Name: "Sam Whitlock", Roles: []string{"Student"}}
)

// start runs the app against a real Hallpass, and returns that and the app's URL.
func start(t *testing.T) (*hallpasstest.Server, string) {
	t.Helper()
	hallpass := hallpasstest.NewServer(t)

	// The app needs its own URL, which the listener has before the server starts.
	server := httptest.NewUnstartedServer(nil)
	t.Cleanup(server.Close)
	appURL := "http://" + server.Listener.Addr().String()
	app, err := newApp(appURL, guard.Config{Issuer: hallpass.URL, ClientID: hallpass.ClientID, ClientSecret: hallpass.ClientSecret})
	if err != nil {
		t.Fatal(err)
	}
	server.Config.Handler = app
	server.Start()

	hallpass.Apply(`apps: [{client_id: app, redirect_uris: ["` + appURL + `/callback"]}]`)
	return hallpass, appURL
}

func request(t *testing.T, method, url string) *http.Request {
	t.Helper()
	req, err := http.NewRequestWithContext(t.Context(), method, url, nil)
	if err != nil {
		t.Fatal(err)
	}
	return req
}

// expect sends a request, and checks the status and text of the page where the redirects end.
func expect(t *testing.T, client *http.Client, req *http.Request, status int, text string) {
	t.Helper()
	resp, err := client.Do(req)
	if err != nil {
		t.Fatal(err)
	}
	defer resp.Body.Close()
	body, err := io.ReadAll(resp.Body)
	if err != nil || resp.StatusCode != status || !strings.Contains(string(body), text) {
		t.Fatalf("%s %s: got %d %q (error %v), want %d with %q", req.Method, req.URL, resp.StatusCode, body, err, status, text)
	}
}

func TestATeacherSignsInReadsGradesAndSignsOut(t *testing.T) {
	t.Parallel()
	hallpass, app := start(t)
	browser := hallpass.Browser(teacher)

	expect(t, browser, request(t, http.MethodGet, app+"/"), http.StatusOK, "Sign in")
	expect(t, browser, request(t, http.MethodGet, app+"/grades"), http.StatusUnauthorized, "token is required")
	expect(t, browser, request(t, http.MethodGet, app+"/login"), http.StatusOK, "You are Thea Nguyen")
	expect(t, browser, request(t, http.MethodGet, app+"/grades"), http.StatusOK, "You may read grades")
	expect(t, browser, request(t, http.MethodPost, app+"/logout"), http.StatusOK, "signed out")
	expect(t, browser, request(t, http.MethodGet, app+"/grades"), http.StatusUnauthorized, "token is required")
}

func TestAStudentCannotReadGrades(t *testing.T) {
	t.Parallel()
	hallpass, app := start(t)
	browser := hallpass.Browser(student)

	expect(t, browser, request(t, http.MethodGet, app+"/login"), http.StatusOK, "You are Sam Whitlock")
	expect(t, browser, request(t, http.MethodGet, app+"/grades"), http.StatusForbidden, "READ_GENERAL")
}

func TestABearerTokenWorksUntilItExpires(t *testing.T) {
	t.Parallel()
	hallpass, app := start(t)
	req := request(t, http.MethodGet, app+"/grades")
	req.Header.Set("Authorization", "Bearer "+hallpass.Token(teacher))

	expect(t, http.DefaultClient, req, http.StatusOK, "You may read grades")
	hallpass.Advance(time.Hour)
	expect(t, http.DefaultClient, req, http.StatusUnauthorized, "not a valid access token")
}

func TestACallbackNeedsALoginFromThisBrowser(t *testing.T) {
	t.Parallel()
	_, app := start(t)
	expect(t, http.DefaultClient, request(t, http.MethodGet, app+"/callback?code=someone-elses"), http.StatusBadRequest, "did not begin in this browser")
}
