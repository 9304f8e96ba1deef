package e2e

import (
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"slices"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/coreos/go-oidc/v3/oidc"
	"golang.org/x/oauth2"
	"golang.org/x/oauth2/clientcredentials"

	"github.com/hallpass-sso/hallpass/internal/testing/must"
	"github.com/hallpass-sso/hallpass/internal/testing/testenv"
	"github.com/hallpass-sso/hallpass/internal/testing/testweb"
	"github.com/hallpass-sso/hallpass/oauth"
	"github.com/hallpass-sso/hallpass/roles"
)

// The browser stops short of this address, and reads the code from the redirect.
const callback = "http://127.0.0.1:1/callback"

var educator = []roles.Right{roles.AggregateRead, roles.ReadGeneral, roles.ReadPublic}

// federation is a gateway between SimpleSAMLphp and an app made of x/oauth2 and go-oidc.
type federation struct {
	t        *testing.T
	url      string
	stores   []string // flags
	district testenv.SimpleSAMLphp
	provider *oidc.Provider
	app      oauth2.Config
}

func federate(t *testing.T, url string, stores ...string) *federation {
	t.Helper()
	district := testenv.StartSimpleSAMLphp(t, url)
	apply(t, `
apps:
  - {client_id: gradebook, name: Gradebook, secret: "${APP_SECRET}", redirect_uris: ["`+callback+`"]}
tenants:
  - id: west
    name: Westmark
    organizations: [{id: maple, name: Maple Falls, type: district}]
    realms: [{id: maple, name: Maple Falls, organization: maple, saml: {metadata_url: "`+district.MetadataURL+`"}}]
    approvals: [{app: gradebook, organization: maple}]
accounts:
  - {username: root, name: First Operator, password: "${PASSWORD}", roles: [Operator]}
`, stores...)

	provider, err := oidc.NewProvider(t.Context(), url)
	must.OK(t, err)
	return &federation{t, url, stores, district, provider, oauth2.Config{
		ClientID: "gradebook", ClientSecret: appSecret, Endpoint: provider.Endpoint(), RedirectURL: callback,
		Scopes: []string{oidc.ScopeOpenID, "profile", "email"},
	}}
}

func (f *federation) browser() *testweb.Browser {
	b := testweb.New(f.t, http.DefaultTransport)
	b.StopAt = callback
	return b
}

func (f *federation) code(redirect *testweb.Page) string {
	f.t.Helper()
	contains(f.t, redirect.Location()+redirect.Words("body"), callback+"?code=")
	to, err := redirect.URL.Parse(redirect.Location())
	must.OK(f.t, err)
	return to.Query().Get("code")
}

// signIn takes the teacher through the picker and the district's login page.
func (f *federation) signIn(picker *testweb.Page) *testweb.Page {
	f.t.Helper()
	return picker.Click("Maple Falls").Click("Login", "username", "tnguyen", "password", "teacher password").Click("Submit")
}

func (f *federation) login(b *testweb.Browser) *oauth2.Token {
	t, ctx, verifier := f.t, f.t.Context(), oauth2.GenerateVerifier()
	t.Helper()
	landed := f.signIn(b.Get(f.app.AuthCodeURL("state", oidc.Nonce("nonce"), oauth2.S256ChallengeOption(verifier))))
	token, err := f.app.Exchange(ctx, f.code(landed), oauth2.VerifierOption(verifier))
	must.OK(t, err)

	raw, _ := token.Extra("id_token").(string)
	id, err := f.provider.Verifier(&oidc.Config{ClientID: "gradebook"}).Verify(ctx, raw)
	must.OK(t, err)
	var claims oauth.Claims
	must.OK(t, id.Claims(&claims))
	must.Equal(t, "nonce", id.Nonce, "nonce")
	must.Equal(t, "claims", claims, oauth.Claims{
		Subject: id.Subject, Tenant: "west", Realm: "maple", Organization: "maple", UserID: "tnguyen",
		Roles: []string{"faculty"}, Rights: educator, Name: "Thea Nguyễn", Email: "tnguyen@school.example",
	})
	return token
}

func (f *federation) rights(token *oauth2.Token) ([]roles.Right, error) {
	var claims oauth.Claims
	info, err := f.provider.UserInfo(f.t.Context(), oauth2.StaticTokenSource(token))
	if err == nil {
		err = info.Claims(&claims)
	}
	return claims.Rights, err
}

// hasRights asks twice in a row, which behind a balancer is once on each node. No rights means
// that the token is dead.
func (f *federation) hasRights(token *oauth2.Token, want []roles.Right) {
	f.t.Helper()
	for range 2 {
		rights, err := f.rights(token)
		if want == nil {
			must.Say(f.t, err, "401", "invalid_token")
			continue
		}
		must.OK(f.t, err)
		must.Equal(f.t, "rights", rights, want)
	}
}

func (f *federation) exercise(restart func()) {
	t, b := f.t, f.browser()
	token := f.login(b)
	f.hasRights(token, educator)

	t.Log("sessions, tokens and keys outlive a restart")
	restart()
	f.hasRights(token, educator)
	token, err := f.app.TokenSource(t.Context(), &oauth2.Token{RefreshToken: token.RefreshToken}).Token()
	must.OK(t, err)
	f.redeemsOnce(f.code(b.Get(f.app.AuthCodeURL("state"))))

	t.Log("an app acts for itself, and an operator signs in")
	_, err = (&clientcredentials.Config{ClientID: "gradebook", ClientSecret: appSecret, TokenURL: f.app.Endpoint.TokenURL}).Token(t.Context())
	must.OK(t, err)
	f.browser().Get(f.url).Click("Administrator sign-in").Click("Sign in", "username", "Root ", "password", password).
		Click("Continue").Shows("Hello, First Operator")

	t.Log("a logout ends the tokens of its own session")
	other := f.browser()
	otherToken := f.login(other)
	other.Get(f.url).Click("Sign out").Shows("You are signed out")
	f.hasRights(otherToken, nil)

	t.Log("changes reach a token that is already out")
	for _, step := range []struct {
		change string
		want   []roles.Right
	}{
		{`realms: [{id: maple, role_groups: [{name: Staff, roles: [Member], rights: [ENTER]}]}]`, []roles.Right{"ENTER"}},
		{`approvals: []`, nil},
	} {
		apply(t, `tenants: [{id: west, `+step.change+`}]`, f.stores...)
		testenv.Eventually(t, "the change to reach each node", func() bool {
			first, _ := f.rights(token)
			second, _ := f.rights(token)
			return slices.Equal(first, step.want) && slices.Equal(second, step.want)
		})
		f.hasRights(token, step.want)
	}
}

func (f *federation) redeemsOnce(code string) {
	var successes atomic.Int32
	var wg sync.WaitGroup
	for range 50 {
		wg.Go(func() {
			if _, err := f.app.Exchange(f.t.Context(), code); err == nil {
				successes.Add(1)
			}
		})
	}
	wg.Wait()
	must.Equal(f.t, "redemptions of one code", successes.Load(), 1)
}

func TestOneNodeWithNoFlags(t *testing.T) {
	t.Parallel()
	data := t.TempDir()
	node := start(t, "serve", "--data", data)
	federate(t, node.URL, "--data", data).exercise(func() {
		node.Stop()
		node.Start()
	})
}

func TestTwoNodesOverPostgresRedisAndLDAP(t *testing.T) {
	t.Parallel()
	slapd := testenv.LDAP(t)
	stores := []string{"--database", testenv.Postgres(t).URL, "--redis", testenv.Redis(t).URL, "--ldap", slapd.URL}

	var nodes [2]*testenv.Process
	var turn atomic.Uint32
	balancer := httptest.NewUnstartedServer(&httputil.ReverseProxy{
		Rewrite: func(r *httputil.ProxyRequest) {
			r.Out.URL.Scheme, r.Out.URL.Host, r.Out.Host = "http", nodes[turn.Add(1)%2].Address, ""
		},
		Transport: &http.Transport{DisableKeepAlives: true},
	})
	url := "http://" + balancer.Listener.Addr().String() + "/sso"
	for i := range nodes {
		// The nodes share no folder, only the stores and the master key.
		flags := []string{"serve", "--data", t.TempDir(), "--url", url, "--master-key", masterKey}
		nodes[i] = start(t, append(flags, stores...)...)
	}
	balancer.Start()
	defer balancer.Close()

	federate(t, url, stores...).exercise(func() {
		for _, node := range nodes {
			node.Stop()
			node.Start()
		}
	})
	must.OK(t, testenv.LDAPAdmin(t, slapd).Bind("uid=root,ou=people,"+testenv.LDAPBase, password))
	contains(t, hallpass(t, 1, append([]string{"serve", "--listen", "127.0.0.1:0"}, stores...)...), "master.key is missing")
}
