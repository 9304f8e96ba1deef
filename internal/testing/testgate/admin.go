package testgate

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"regexp"
	"slices"
	"strings"

	"github.com/hallpass-sso/hallpass/internal/testing/must"
	"github.com/hallpass-sso/hallpass/internal/testing/testweb"
	"github.com/hallpass-sso/hallpass/roles"
)

// Admin is a hosted account, signed in to the console and holding an API token.
type Admin struct {
	*testweb.Browser
	Username string
	Token    string
	TokenID  string

	g *Gateway
}

// NewAdmin adds an account at "tenant/organization", or at "" for none, and signs it in.
func (g *Gateway) NewAdmin(username, at string, held ...roles.Admin) *Admin {
	g.t.Helper()
	tenant, organization, _ := strings.Cut(at, "/")
	list, err := json.Marshal(held)
	must.OK(g.t, err)
	g.Apply(fmt.Sprintf(`accounts: [{username: %[1]q, name: %[1]q, password: "${PASSWORD}", tenant: %q, organization: %q, roles: %s}]`,
		username, tenant, organization, list))
	a := g.newAdmin(username)
	g.SignIn(a.Browser, username).Shows("Open the console")
	return a
}

func (g *Gateway) newAdmin(username string) *Admin {
	g.t.Helper()
	a := &Admin{Browser: g.Browser(), Username: username, g: g}
	account, err := g.Accounts.Get(g.t.Context(), username)
	must.OK(g.t, err)
	token, err := g.Admin.InConsole(account).CreateToken(g.t.Context(), "tests", 30)
	must.OK(g.t, err)
	a.Token, a.TokenID = token.Secret, token.ID
	return a
}

// Open opens a console page, such as "/realms".
func (a *Admin) Open(path string) *testweb.Page {
	a.g.t.Helper()
	return a.Get(a.g.Site.URL("/admin" + path))
}

// Reply is an answer of an API.
type Reply struct {
	Status int
	Header http.Header
	Body   string

	g *Gateway
}

// Do makes a call such as "GET /tenants", with any JSON body after one more space.
func (a *Admin) Do(call string) Reply {
	a.g.t.Helper()
	return a.DoIn(a.g.t.Context(), call)
}

// DoIn is [Admin.Do] within a context.
func (a *Admin) DoIn(ctx context.Context, call string) Reply {
	a.g.t.Helper()
	return a.g.send(ctx, strings.Replace(call, " ", " /admin/api/v1", 1), "Authorization", "Bearer "+a.Token)
}

func (g *Gateway) send(ctx context.Context, call string, headers ...string) Reply {
	g.t.Helper()
	parts := append(strings.SplitN(call, " ", 3), "")
	req, err := http.NewRequestWithContext(ctx, parts[0], g.Site.URL(parts[1]), strings.NewReader(parts[2]))
	must.OK(g.t, err)
	req.Header.Set("Content-Type", "application/json")
	for pair := range slices.Chunk(headers, 2) {
		req.Header.Set(pair[0], pair[1])
	}
	resp, err := g.RoundTrip(req)
	must.OK(g.t, err)
	defer resp.Body.Close()
	body, err := io.ReadAll(resp.Body)
	must.OK(g.t, err)
	return Reply{resp.StatusCode, resp.Header, string(body), g}
}

// Has ends the test unless the body has all the texts.
func (r Reply) Has(texts ...string) Reply {
	r.g.t.Helper()
	for _, text := range texts {
		if !strings.Contains(r.Body, text) {
			r.g.t.Fatalf("got %d %s, which lacks %s", r.Status, r.Body, text)
		}
	}
	return r
}

// OK ends the test unless the call succeeded.
func (r Reply) OK() Reply {
	r.g.t.Helper()
	if r.Status >= http.StatusMultipleChoices {
		r.g.t.Fatalf("got %d %s", r.Status, r.Body)
	}
	return r
}

// Fails ends the test unless the answer is a problem with this cause, and has the texts.
func (r Reply) Fails(cause error, texts ...string) {
	r.g.t.Helper()
	for _, text := range append(texts, `"cause":"`+cause.Error()+`"`, `"reference":"`) {
		if !strings.Contains(r.Body, text) || r.Header.Get("Content-Type") != "application/problem+json" {
			r.g.t.Fatalf("got %d %v %s, want a problem with %s", r.Status, r.Header["Content-Type"], r.Body, text)
		}
	}
}

// Decode returns the body of a call that succeeded.
func Decode[T any](r Reply) (value T) {
	r.g.t.Helper()
	must.OK(r.g.t, json.Unmarshal([]byte(r.OK().Body), &value))
	return value
}

// Is ends the test unless the answer has the status, and is the JSON that want is, in its order.
// In want, "*" stands for any string.
func (r Reply) Is(status int, want string) Reply {
	r.g.t.Helper()
	var compact bytes.Buffer
	must.OK(r.g.t, json.Compact(&compact, []byte(want)))
	pattern := strings.ReplaceAll(regexp.QuoteMeta(compact.String()), `"\*"`, `"(?:[^"\\]|\\.)+"`)
	if r.Status != status || !regexp.MustCompile(`^`+pattern+`\n?$`).MatchString(r.Body) || !strings.HasPrefix(r.Header.Get("Content-Type"), "application/json") {
		r.g.t.Fatalf("got  %d %s\nwant %d %s", r.Status, r.Body, status, &compact)
	}
	return r
}
