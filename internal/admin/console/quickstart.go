package console

import (
	"cmp"
	"net/url"
	"slices"
	"strings"

	"golang.org/x/oauth2"

	"github.com/hallpass-sso/hallpass/internal/admin"
	"github.com/hallpass-sso/hallpass/internal/platform/db"
	"github.com/hallpass-sso/hallpass/internal/platform/web"
)

const shownFailures = 10

func (v *request) callbackURL() string { return v.site.URL(admin.CallbackRoute) }

// manualLogin is a login to an app that its developer makes by hand.
type manualLogin struct {
	*request
	app admin.App
}

func (t manualLogin) redirectURI() string {
	if slices.Contains(t.app.RedirectURIs, t.callbackURL()) {
		return t.callbackURL()
	}
	return cmp.Or(t.app.RedirectURIs...)
}

// verifier returns the PKCE verifier. It is the same each time, so that the page with the login
// link and the page with the code agree.
func (t manualLogin) verifier() string { return t.keys.MAC("verifier", t.Self().ID, t.app.ClientID) }

// login returns the route of the login link. Its state tells the callback page which app it is.
func (t manualLogin) login() string {
	params := url.Values{
		"client_id": {t.app.ClientID}, "redirect_uri": {t.redirectURI()}, "response_type": {"code"}, "scope": {"openid profile email"}, "state": {t.app.ClientID},
	}
	if t.app.Installed {
		params.Set("code_challenge", oauth2.S256ChallengeFromVerifier(t.verifier()))
		params.Set("code_challenge_method", "S256")
	}
	return web.WithQuery("/oauth/authorize", params)
}

// quote keeps what others have typed from meaning anything to the shell that it is pasted into.
func quote(word string) string { return "'" + strings.ReplaceAll(word, "'", `'\''`) + "'" }

func (t manualLogin) curl(route string, args ...string) string {
	return strings.Join(append([]string{"curl " + t.site.URL(route)}, args...), " \\\n  ")
}

func (t manualLogin) curlToken(args ...string) string {
	proof := `-u "` + t.app.ClientID + `:$SECRET"`
	if t.app.Installed {
		proof = "-d client_id=" + t.app.ClientID
	}
	return t.curl("/oauth/token", append([]string{proof}, args...)...)
}

// commands takes a code, which is a word for the shell, to the claims.
func (t manualLogin) commands(code string) []fact {
	exchange := []string{"-d grant_type=authorization_code", "--data-urlencode redirect_uri=" + quote(t.redirectURI()), "-d code=" + code}
	if t.app.Installed {
		exchange = append(exchange, "-d code_verifier="+t.verifier())
	}
	return []fact{
		{Label: "Exchange the code for tokens", Value: t.curlToken(exchange...)},
		{Label: "Ask who it is", Value: t.curl("/oauth/userinfo", `-H "Authorization: Bearer $ACCESS_TOKEN"`)},
		{Label: "Refresh", Value: t.curlToken("-d grant_type=refresh_token", `-d "refresh_token=$REFRESH_TOKEN"`)},
	}
}

func quickStart(v *request) (page, error) {
	failures, err := v.Failures(v.ctx(), v.id(), db.Query{Limit: shownFailures})
	app, p, tabErr := appTab(v, quickStartTab)
	t := manualLogin{v, app}
	if !app.Installed && app.SecretMade.IsZero() {
		p.Sections = []section{secretSection(app)}
	}

	signIn := section{Title: "Sign in", Text: "Add a redirect URI under Details, and a login link appears here."}
	if t.redirectURI() != "" {
		signIn.Text = "Your app sends people to a link like this. They come back to the redirect URI with a code, which works once, for five minutes."
		signIn.Commands = []fact{{Label: "Login link", Value: v.site.URL(t.login())}}
		signIn.Links = []link{{Label: "Try the login link", To: t.login()}}
	}
	failed := &table{Label: "failed requests", Head: []string{"What happened", "Cause", "When"}, Empty: "None so far."}
	for _, f := range failures.Items {
		failed.Rows = append(failed.Rows, []cell{{Text: f.Meaning, Note: f.Detail}, {Text: f.Cause, Note: f.Reference}, {Text: when(f.At)}})
	}
	p.Sections = append(p.Sections,
		signIn,
		section{Title: "Get a token", Commands: t.commands(`"$CODE"`)},
		section{Title: "Last failed requests", Table: failed},
		section{Title: "For your OpenID Connect library", Text: "Most need only the first two, and the secret.", Facts: []fact{
			{Label: "Client id", Value: app.ClientID, Copy: true},
			{Label: "Issuer", Value: v.site.URL(""), Copy: true},
			{Label: "Discovery", Value: v.site.URL("/.well-known/openid-configuration"), Copy: true},
			{Label: "Authorization endpoint", Value: v.site.URL("/oauth/authorize"), Copy: true},
			{Label: "Token endpoint", Value: v.site.URL("/oauth/token"), Copy: true},
			{Label: "Userinfo endpoint", Value: v.site.URL("/oauth/userinfo"), Copy: true},
		}})
	return p, cmp.Or(err, tabErr)
}

func callbackPage(v *request) (page, error) {
	if _, err := v.Sandbox(v.ctx()); err != nil {
		return page{}, err
	}
	if v.param("state") == "" || v.param("code") == "" {
		return page{Title: "No code arrived", Back: toApps, Sections: []section{{
			Text: "This page answers the login link on an app's quick start. If a login was refused, the cause is there too.",
		}}}, nil
	}
	app, err := v.App(v.ctx(), v.param("state"))
	t := manualLogin{v, app}
	return page{
		Title: "A code for " + app.Name, Lead: "This page stands in for your app. The code works once, for five minutes.",
		Back:     &link{Label: "Quick start", To: route("apps", app.ClientID) + quickStartTab},
		Actions:  []link{{Label: "Try it as someone else", To: v.switchUser(t.login())}},
		Sections: []section{{Title: "Run these", Commands: t.commands(quote(url.QueryEscape(v.param("code"))))}},
	}, err
}
