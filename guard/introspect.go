package guard

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"regexp"
	"strings"
	"time"
)

const (
	timeout   = 10 * time.Second
	maxToken  = 16 << 10 // even with every byte escaped, it fits Hallpass's limit on a form
	maxAnswer = 1 << 20
)

// tokenPattern is b64token, from RFC 6750, section 2.1.
var tokenPattern = regexp.MustCompile(`^[A-Za-z0-9._~+/-]+=*$`)

var errMisconfigured = errors.New("check the Issuer, ClientID and ClientSecret")

// introspection is RFC 7662, section 2.2.
type introspection struct {
	Active    bool   `json:"active"`
	TokenType string `json:"token_type"`
	Claims
}

func newClient(given *http.Client) *http.Client {
	// The default transport keeps two idle connections to a host, too few for a call on every request.
	client := http.Client{Transport: &http.Transport{Proxy: http.ProxyFromEnvironment, MaxIdleConnsPerHost: 100, IdleConnTimeout: time.Minute}}
	if given != nil {
		client = *given
	}
	// A redirect would take the token to an address that the app did not choose.
	client.CheckRedirect = func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }
	return &client
}

// introspect asks Hallpass about a token. An error means that there is no verdict on it.
func (g *Guard) introspect(ctx context.Context, token string) (introspection, error) {
	// Hallpass might refuse to read such a request, and that would look like the app's fault.
	if len(token) > maxToken || !tokenPattern.MatchString(token) {
		return introspection{Active: false}, nil
	}

	ctx, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	req, err := http.NewRequestWithContext(ctx, http.MethodPost, g.endpoint, strings.NewReader(url.Values{"token": {token}}.Encode()))
	if err != nil {
		return introspection{}, err
	}
	req.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	// This is not sent. It lets net/http retry if Hallpass has just closed an idle connection.
	req.Header["Idempotency-Key"] = nil
	req.SetBasicAuth(url.QueryEscape(g.clientID), url.QueryEscape(g.clientSecret)) // RFC 6749, section 2.3.1
	resp, err := g.client.Do(req)
	if err != nil {
		return introspection{}, err
	}
	defer resp.Body.Close()
	body, err := io.ReadAll(io.LimitReader(resp.Body, maxAnswer))
	if err != nil {
		return introspection{}, err
	}
	if resp.StatusCode != http.StatusOK {
		return introspection{}, statusError(resp.StatusCode, body)
	}
	var answer introspection
	if err := json.Unmarshal(body, &answer); err != nil {
		return introspection{}, fmt.Errorf("reading the answer: %w", err)
	}
	return answer, nil
}

// statusError describes an answer other than 200, with the reference that finds it in Hallpass's log.
func statusError(status int, body []byte) error {
	err := fmt.Errorf("the answer has status %d", status)
	var details struct{ Cause, Reference string }
	if json.Unmarshal(body, &details) == nil && details.Cause != "" {
		err = fmt.Errorf("%w (cause %s, reference %s)", err, details.Cause, details.Reference)
	}
	if status >= http.StatusInternalServerError || status == http.StatusTooManyRequests || status == http.StatusRequestTimeout {
		return err
	}
	return fmt.Errorf("%w; %w", err, errMisconfigured)
}
