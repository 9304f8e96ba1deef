// Package load plays browsers and an app against an OpenID Connect server, and checks every
// answer. The benchmark and the fault tests are built on it.
package load

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strings"

	"github.com/coreos/go-oidc/v3/oidc"
)

// App is a confidential client.
type App struct{ ID, Secret, RedirectURI string }

// Client is one app at one server.
type Client struct {
	App
	// District answers in place of the SAML provider, if the server has one.
	District *District
	// Fields are filled into the server's own login forms.
	Fields    url.Values
	Scope     string // to ask for beside openid, profile and email
	Transport http.RoundTripper

	endpoints struct {
		Authorization string `json:"authorization_endpoint"`
		Token         string `json:"token_endpoint"`
		Userinfo      string `json:"userinfo_endpoint"`
		Introspection string `json:"introspection_endpoint"`
		Revocation    string `json:"revocation_endpoint"`
	}
	verifier *oidc.IDTokenVerifier
}

// Discover returns a client for the server at issuer.
func Discover(ctx context.Context, issuer string, app App) (*Client, error) {
	c := &Client{App: app, Transport: &http.Transport{MaxIdleConnsPerHost: 256, DisableCompression: true}}
	provider, err := oidc.NewProvider(oidc.ClientContext(ctx, &http.Client{Transport: c.Transport}), issuer)
	if err != nil {
		return nil, err
	}
	c.verifier = provider.Verifier(&oidc.Config{ClientID: app.ID})
	return c, provider.Claims(&c.endpoints)
}

// StatusError is an answer that is no success.
type StatusError struct {
	Path, RetryAfter, Body string
	Status                 int
}

func (e *StatusError) Error() string { return fmt.Sprintf("%s: %d %s", e.Path, e.Status, e.Body) }

func (c *Client) send(req *http.Request) (*http.Response, []byte, error) {
	resp, err := c.Transport.RoundTrip(req)
	if err != nil {
		return nil, nil, err
	}
	defer resp.Body.Close()
	body, err := io.ReadAll(resp.Body)
	if err == nil && resp.StatusCode >= http.StatusBadRequest {
		err = &StatusError{req.URL.Path, resp.Header.Get("Retry-After"), string(body), resp.StatusCode}
	}
	return resp, body, err
}

func request(ctx context.Context, address string, form url.Values) (*http.Request, error) {
	if form == nil {
		return http.NewRequestWithContext(ctx, http.MethodGet, address, nil)
	}
	req, err := http.NewRequestWithContext(ctx, http.MethodPost, address, strings.NewReader(form.Encode()))
	if err == nil {
		req.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	}
	return req, err
}

// Tokens is what the endpoints answer.
type Tokens struct {
	Access  string `json:"access_token"`
	Refresh string `json:"refresh_token"`
	ID      string `json:"id_token"`
	Subject string `json:"sub"`
	Active  bool   `json:"active"`
}

// call authenticates with a bearer token, or with none as the app.
func (c *Client) call(ctx context.Context, address, bearer string, form url.Values) (answer Tokens, err error) {
	req, err := request(ctx, address, form)
	if err != nil {
		return answer, err
	}
	if req.SetBasicAuth(url.QueryEscape(c.ID), url.QueryEscape(c.Secret)); bearer != "" {
		req.Header.Set("Authorization", "Bearer "+bearer)
	}
	_, body, err := c.send(req) //nolint:bodyclose // send has
	if err == nil && len(body) > 0 {
		err = json.Unmarshal(body, &answer)
	}
	return answer, err
}

func (c *Client) redeem(ctx context.Context, form url.Values, nonce string) (Tokens, error) {
	t, err := c.call(ctx, c.endpoints.Token, "", form)
	if err != nil {
		return t, err
	}
	id, err := c.verifier.Verify(ctx, t.ID)
	if err != nil {
		return t, err
	}
	if t.Subject = id.Subject; t.Access == "" || t.Refresh == "" || (nonce != "" && id.Nonce != nonce) {
		return t, errors.New("the answer lacks a token, or has another login's nonce")
	}
	return t, nil
}

// Refresh exchanges the refresh token for new tokens of the same person's.
func (c *Client) Refresh(ctx context.Context, old Tokens) (Tokens, error) {
	t, err := c.redeem(ctx, url.Values{"grant_type": {"refresh_token"}, "refresh_token": {old.Refresh}}, "")
	if err == nil && (t.Subject != old.Subject || t.Access == old.Access) {
		err = errors.New("the refresh brought another person's token, or the old one")
	}
	return t, err
}

// ErrInactive says that the server does not take a token for its person's.
var ErrInactive = errors.New("the token is not active, or is someone else's")

// Introspect checks that the access token is active.
func (c *Client) Introspect(ctx context.Context, t Tokens) error {
	said, err := c.call(ctx, c.endpoints.Introspection, "", url.Values{"token": {t.Access}})
	if err == nil && (!said.Active || said.Subject != t.Subject) {
		return ErrInactive
	}
	return err
}

// Userinfo checks that the access token stands for its person.
func (c *Client) Userinfo(ctx context.Context, t Tokens) error {
	said, err := c.call(ctx, c.endpoints.Userinfo, t.Access, nil)
	if err == nil && said.Subject != t.Subject {
		return ErrInactive
	}
	return err
}

// ClientCredentials fetches a token for the app itself.
func (c *Client) ClientCredentials(ctx context.Context) error {
	t, err := c.call(ctx, c.endpoints.Token, "", url.Values{"grant_type": {"client_credentials"}})
	if err == nil && t.Access == "" {
		return errors.New("the answer has no token")
	}
	return err
}

// Revoke ends the tokens.
func (c *Client) Revoke(ctx context.Context, t Tokens) error {
	_, err := c.call(ctx, c.endpoints.Revocation, "", url.Values{"token": {t.Refresh}})
	return err
}
