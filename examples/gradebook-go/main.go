// Gradebook-go is a small app that signs people in with Hallpass, and checks their rights with
// package guard. README.md says how to run it.
package main

import (
	"cmp"
	"crypto/rand"
	"fmt"
	"log"
	"net/http"
	"net/url"
	"os"
	"time"

	"golang.org/x/oauth2"

	"github.com/hallpass-sso/hallpass/guard"
	"github.com/hallpass-sso/hallpass/roles"
)

func main() {
	address := "127.0.0.1:" + cmp.Or(os.Getenv("PORT"), "3000")
	app, err := newApp("http://"+address, guard.Config{
		Issuer: os.Getenv("ISSUER"), ClientID: os.Getenv("CLIENT_ID"), ClientSecret: os.Getenv("SECRET"),
	})
	if err != nil {
		log.Fatalf("Set ISSUER, CLIENT_ID and SECRET: %v", err)
	}
	fmt.Println("Open http://" + address)
	server := http.Server{Addr: address, Handler: app, ReadHeaderTimeout: 10 * time.Second}
	log.Fatal(server.ListenAndServe())
}

type app struct {
	issuer string
	oauth  oauth2.Config
}

func newApp(publicURL string, c guard.Config) (http.Handler, error) {
	g, err := guard.New(c)
	if err != nil {
		return nil, err
	}
	a := &app{issuer: c.Issuer, oauth: oauth2.Config{
		ClientID: c.ClientID, ClientSecret: c.ClientSecret, RedirectURL: publicURL + "/callback", Scopes: []string{"openid", "profile"},
		Endpoint: oauth2.Endpoint{AuthURL: c.Issuer + "/oauth/authorize", TokenURL: c.Issuer + "/oauth/token"},
	}}

	mux := http.NewServeMux()
	mux.HandleFunc("GET /{$}", home)
	mux.HandleFunc("GET /login", a.login)
	mux.HandleFunc("GET /callback", a.callback)
	mux.HandleFunc("POST /logout", a.logout)
	mux.Handle("GET /me", g.Require()(http.HandlerFunc(me)))
	mux.Handle("GET /grades", g.Require(roles.ReadGeneral)(http.HandlerFunc(grades)))
	// A cookie is sent whichever site causes the request, so posts from other sites are refused.
	return http.NewCrossOriginProtection().Handler(tokenFromCookie(mux)), nil
}

func home(w http.ResponseWriter, _ *http.Request) {
	fmt.Fprint(w, `<!doctype html><html lang="en"><title>Gradebook</title><main><h1>Gradebook</h1>
<p><a href="/login">Sign in</a> | <a href="/me">Who am I?</a> | <a href="/grades">Grades</a>
<form method="post" action="/logout"><button>Sign out</button></form></main>`)
}

func me(w http.ResponseWriter, r *http.Request) {
	claims, _ := guard.FromContext(r.Context())
	w.Header().Set("Content-Type", "text/plain; charset=utf-8")
	fmt.Fprintf(w, "You are %s, with the rights %s.\n", claims.Name, claims.Rights)
}

func grades(w http.ResponseWriter, _ *http.Request) {
	fmt.Fprintln(w, "You may read grades.")
}

// login sends the browser to Hallpass. The state and the PKCE verifier tie the answer to this browser.
func (a *app) login(w http.ResponseWriter, r *http.Request) {
	state, verifier := rand.Text(), oauth2.GenerateVerifier()
	setCookie(w, "state", state)
	setCookie(w, "verifier", verifier)
	http.Redirect(w, r, a.oauth.AuthCodeURL(state, oauth2.S256ChallengeOption(verifier)), http.StatusSeeOther)
}

// callback exchanges the code from Hallpass for tokens.
func (a *app) callback(w http.ResponseWriter, r *http.Request) {
	answer, state := r.URL.Query(), cookie(r, "state")
	if state == "" || answer.Get("state") != state || answer.Has("error") {
		http.Error(w, "The login was refused, or did not begin in this browser.", http.StatusBadRequest)
		return
	}
	token, err := a.oauth.Exchange(r.Context(), answer.Get("code"), oauth2.VerifierOption(cookie(r, "verifier")))
	if err != nil {
		log.Printf("exchanging the code: %v", err)
		http.Error(w, "The login could not be completed.", http.StatusBadGateway)
		return
	}
	// The app reads nothing from the ID token, and keeps it only to hand back at logout.
	idToken, _ := token.Extra("id_token").(string)
	setCookie(w, "state", "")
	setCookie(w, "verifier", "")
	setCookie(w, "id_token", idToken)
	setCookie(w, "access_token", token.AccessToken)
	http.Redirect(w, r, "/me", http.StatusSeeOther)
}

// logout ends the session at Hallpass too, so the next person at this device must sign in.
func (a *app) logout(w http.ResponseWriter, r *http.Request) {
	setCookie(w, "id_token", "")
	setCookie(w, "access_token", "")
	query := url.Values{"id_token_hint": {cookie(r, "id_token")}}
	http.Redirect(w, r, a.issuer+"/oauth/logout?"+query.Encode(), http.StatusSeeOther)
}

// tokenFromCookie lets the guard serve browsers, which send a cookie, as well as programs, which
// send an Authorization header.
func tokenFromCookie(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if token := cookie(r, "access_token"); token != "" && r.Header.Get("Authorization") == "" {
			r = r.Clone(r.Context())
			r.Header.Set("Authorization", "Bearer "+token)
		}
		next.ServeHTTP(w, r)
	})
}

func cookie(r *http.Request, name string) string {
	c, err := r.Cookie(name)
	if err != nil {
		return ""
	}
	return c.Value
}

// setCookie removes the cookie if value is empty. An app that is served over https also sets Secure.
func setCookie(w http.ResponseWriter, name, value string) {
	c := &http.Cookie{Name: name, Value: value, Path: "/", HttpOnly: true, SameSite: http.SameSiteLaxMode} //nolint:gosec // served on loopback
	if value == "" {
		c.MaxAge = -1
	}
	http.SetCookie(w, c)
}
