package hallpasstest_test

import (
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"testing"
	"time"

	"golang.org/x/oauth2"

	"github.com/hallpass-sso/hallpass/hallpasstest"
	"github.com/hallpass-sso/hallpass/internal/testing/must"
	"github.com/hallpass-sso/hallpass/internal/testing/testenv"
)

// app is an https server whose callback is registered with a gateway.
type app struct {
	*httptest.Server
	t        *testing.T
	hallpass *hallpasstest.Server
	config   oauth2.Config
}

func newApp(t *testing.T, h http.Handler) *app {
	t.Helper()
	a := &app{Server: httptest.NewTLSServer(h), t: t, hallpass: hallpasstest.NewServer(t)}
	t.Cleanup(a.Close)
	a.config = oauth2.Config{
		ClientID: a.hallpass.ClientID, ClientSecret: a.hallpass.ClientSecret, RedirectURL: a.URL + "/callback", Scopes: []string{"openid"},
		Endpoint: oauth2.Endpoint{AuthURL: a.hallpass.URL + "/oauth/authorize", TokenURL: a.hallpass.URL + "/oauth/token"},
	}
	a.hallpass.Apply(fmt.Sprintf(`apps: [{client_id: app, redirect_uris: [%q]}]`, a.config.RedirectURL))
	return a
}

// newCookieApp returns an app whose callback keeps the code in a cookie, and redirects to a page that shows it.
func newCookieApp(t *testing.T) *app {
	t.Helper()
	mux := http.NewServeMux()
	mux.HandleFunc("/callback", func(w http.ResponseWriter, r *http.Request) {
		http.SetCookie(w, &http.Cookie{Name: "code", Value: r.FormValue("code"), Path: "/home", Secure: true})
		http.Redirect(w, r, "/home", http.StatusSeeOther)
	})
	mux.HandleFunc("/home", func(w http.ResponseWriter, r *http.Request) {
		if cookie, err := r.Cookie("code"); err == nil {
			_, _ = io.WriteString(w, cookie.Value)
		}
	})
	return newApp(t, mux)
}

func (a *app) open(browser *http.Client, address string) (status int, body string) {
	a.t.Helper()
	req, err := http.NewRequestWithContext(a.t.Context(), http.MethodGet, address, nil)
	must.OK(a.t, err)
	resp, err := browser.Do(req)
	must.OK(a.t, err)
	defer resp.Body.Close()
	content, err := io.ReadAll(resp.Body)
	must.OK(a.t, err)
	return resp.StatusCode, string(content)
}

// signIn takes a browser through the login of a cookie app. Query holds further parameters.
func (a *app) signIn(browser *http.Client, query string) *oauth2.Token {
	a.t.Helper()
	status, code := a.open(browser, a.config.AuthCodeURL("state")+"&"+query)
	if status != http.StatusOK || code == "" {
		a.t.Fatalf("the login with %q ended with %d %s", query, status, code)
	}
	token, err := a.config.Exchange(a.t.Context(), code)
	must.OK(a.t, err)
	return token
}

func TestABrowserSignsInHoweverTheAppAsks(t *testing.T) {
	t.Parallel()
	a := newCookieApp(t)
	for _, query := range []string{"", "realm=district", "response_mode=form_post", "prompt=login", "prompt=select_account", "login_hint=thea@school.example"} {
		browser := a.hallpass.Browser(teacher)
		for _, when := range []string{"with no session", "with a session"} {
			must.Equal(t, query+" "+when, userinfo(a.hallpass, a.signIn(browser, query).AccessToken).UserID, "tnguyen")
		}
	}
}

func TestEachBrowserKeepsItsOwnSession(t *testing.T) {
	t.Parallel()
	a := newCookieApp(t)
	browser, silentLogin := a.hallpass.Browser(teacher), a.config.AuthCodeURL("state")+"&prompt=none"
	a.signIn(browser, "")
	a.signIn(browser, "prompt=none")

	_, code := a.open(a.hallpass.Browser(teacher), silentLogin)
	must.Equal(t, "another browser's code", code, "")

	a.hallpass.Advance(2*time.Hour + time.Minute)
	_, code = a.open(browser, silentLogin)
	must.Equal(t, "the code once the session has ended", code, "")
	a.signIn(browser, "")
}

func TestARefusedPersonGetsTheGatewaysPage(t *testing.T) {
	t.Parallel()
	a := newCookieApp(t)
	status, page := a.open(a.hallpass.Browser(driver), a.config.AuthCodeURL("state"))
	if status != http.StatusForbidden || !strings.Contains(page, "no_role_group") {
		t.Errorf("got %d %s, want 403 with the cause no_role_group", status, page)
	}
}

func TestALogoutReachesTheAppsBackChannel(t *testing.T) {
	t.Parallel()
	var logoutToken testenv.Output
	backChannel := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		_, _ = io.WriteString(&logoutToken, r.PostFormValue("logout_token"))
	}))
	t.Cleanup(backChannel.Close)
	a := newCookieApp(t)
	a.hallpass.Apply(fmt.Sprintf(`apps: [{client_id: app, backchannel_logout_uri: %q}]`, backChannel.URL))
	browser := a.hallpass.Browser(teacher)
	token := a.signIn(browser, "")

	a.open(browser, a.hallpass.URL+"/oauth/logout?"+url.Values{"id_token_hint": {token.Extra("id_token").(string)}}.Encode())
	must.Equal(t, "cause", userinfo(a.hallpass, token.AccessToken).Cause, "session_ended")
	testenv.Eventually(t, "the logout token", func() bool { return logoutToken.String() != "" })
}

func TestABrowserLeavesARedirectLoop(t *testing.T) {
	t.Parallel()
	a := newApp(t, http.RedirectHandler("/", http.StatusFound))
	req, err := http.NewRequestWithContext(t.Context(), http.MethodGet, a.URL, nil)
	must.OK(t, err)
	_, err = a.hallpass.Browser(teacher).Do(req) //nolint:bodyclose // closed by the client on an error
	must.Say(t, err, "stopped after 20 redirects")
}
