// Package guard is HTTP middleware for apps that sign people in with Hallpass. It checks the
// bearer token on each request, and requires the rights that a handler needs.
//
// Make one [Guard] with your app's credentials, and wrap each handler:
//
//	g, err := guard.New(guard.Config{Issuer: "https://sso.example.org", ClientID: id, ClientSecret: secret})
//	if err != nil {
//		return err
//	}
//	mux.Handle("GET /grades", g.Require(roles.ReadGeneral)(grades))
//
// The handler learns who is calling from [FromContext]. To test it, get real tokens from
// [github.com/hallpass-sso/hallpass/hallpasstest].
//
// # How a token is checked
//
// The guard reads the token from the Authorization header, and asks Hallpass about it (RFC 7662).
// It caches nothing, so a logout, a changed role group or a withdrawn approval applies to the next
// request. That also holds for access tokens that are JWTs.
//
// Only an access token that stands for a person passes. It must have been issued to your app,
// unless the operator has made your app a resource server. Then other apps' tokens pass too, and
// [Claims.ClientID] tells them apart.
//
// # Refusals
//
// A refused request never reaches the handler. The answer is one line of plain text, with a status:
//
//   - 401 if there is no bearer token.
//   - 401 with error="invalid_token" if the token is unknown, expired or revoked, belongs to another
//     app, or is not an access token.
//   - 403 with error="insufficient_scope" if the person lacks a right, or if the token stands for no
//     person, as with client credentials.
//   - 500 if Hallpass refuses the guard's own request, as it does when the client secret is wrong.
//   - 503 if Hallpass is down or overloaded. The caller should keep its token and retry.
//
// The error codes are in the WWW-Authenticate header (RFC 6750). The reason for a 500 or a 503 goes
// to the default [log/slog] logger, without the token.
package guard

import (
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"net/netip"
	"net/url"
	"slices"
	"strings"

	"github.com/hallpass-sso/hallpass/roles"
)

// Config names a Hallpass, and the app whose requests are guarded.
type Config struct {
	// Issuer is Hallpass's public URL. It must use https, unless its host is loopback.
	Issuer string
	// ClientID and ClientSecret are the app's own. An installed app has no secret, so it cannot
	// use a guard.
	ClientID     string
	ClientSecret string
	// HTTPClient makes the calls to Hallpass, and may be nil. Whichever client is used, a call
	// follows no redirect and takes at most 10 seconds.
	HTTPClient *http.Client
}

// Guard checks bearer tokens against one Hallpass. It is safe for concurrent use.
type Guard struct {
	endpoint     string
	clientID     string
	clientSecret string
	client       *http.Client
}

// New returns a guard, or an error if c is incomplete. It does not call Hallpass, so an app can
// start while Hallpass is down.
func New(c Config) (*Guard, error) {
	issuer, err := url.Parse(c.Issuer)
	switch {
	case err != nil || issuer.Host == "" || issuer.User != nil || issuer.RawQuery != "" || issuer.Fragment != "":
		return nil, errors.New("guard: Issuer must be Hallpass's public URL, such as https://sso.example.org")
	case !isSecure(issuer):
		return nil, errors.New("guard: Issuer must use https, unless its host is loopback")
	case c.ClientID == "" || c.ClientSecret == "":
		return nil, errors.New("guard: ClientID and ClientSecret are required")
	}
	return &Guard{
		endpoint: issuer.JoinPath("oauth", "introspect").String(),
		clientID: c.ClientID, clientSecret: c.ClientSecret, client: newClient(c.HTTPClient),
	}, nil
}

// isSecure reports whether what is sent to u is kept from others on the network.
func isSecure(u *url.URL) bool {
	addr, _ := netip.ParseAddr(u.Hostname())
	return u.Scheme == "https" || u.Scheme == "http" && (addr.IsLoopback() || u.Hostname() == "localhost")
}

// Require returns middleware that passes a request on only if its token stands for a person who
// has all of the rights. With no rights, it passes anyone who may use the app.
func (g *Guard) Require(rights ...roles.Right) func(http.Handler) http.Handler {
	rights = slices.Clone(rights)
	return func(next http.Handler) http.Handler {
		return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			claims, err := g.check(r, rights)
			if err != nil {
				g.refuse(w, r, err)
				return
			}
			next.ServeHTTP(w, r.WithContext(withClaims(r.Context(), claims)))
		})
	}
}

func (g *Guard) check(r *http.Request, rights []roles.Right) (Claims, error) {
	scheme, token, _ := strings.Cut(r.Header.Get("Authorization"), " ")
	if !strings.EqualFold(scheme, "Bearer") {
		return Claims{}, &refusal{http.StatusUnauthorized, "", "A bearer token is required."}
	}
	answer, err := g.introspect(r.Context(), strings.TrimLeft(token, " "))
	switch {
	case err != nil:
		return Claims{}, err
	case !answer.Active || answer.TokenType != "Bearer": // a refresh token is active too, but has no type
		return Claims{}, &refusal{http.StatusUnauthorized, "invalid_token", "The token is not a valid access token."}
	case answer.Subject == "":
		return Claims{}, &refusal{http.StatusForbidden, "insufficient_scope", "The token stands for no person."}
	}
	for _, right := range rights {
		if !slices.Contains(answer.Rights, right) {
			return Claims{}, &refusal{http.StatusForbidden, "insufficient_scope", fmt.Sprintf("The right %s is required.", right)}
		}
	}
	return answer.Claims, nil
}

// refusal is a fault of the caller's. Its code is from RFC 6750, section 3.1, which gives none to a
// request without a token.
type refusal struct {
	status  int
	code    string
	message string
}

func (r *refusal) Error() string { return r.message }

func (g *Guard) refuse(w http.ResponseWriter, r *http.Request, err error) {
	if refused, ok := errors.AsType[*refusal](err); ok {
		challenge := fmt.Sprintf("Bearer realm=%q", g.clientID)
		if refused.code != "" {
			challenge += fmt.Sprintf(", error=%q", refused.code)
		}
		w.Header().Set("WWW-Authenticate", challenge)
		http.Error(w, refused.message, refused.status)
		return
	}

	if r.Context().Err() == nil { // a caller who has hung up is no fault
		slog.ErrorContext(r.Context(), "guard: cannot check a token", "endpoint", g.endpoint, "error", err)
	}
	// Neither answer is a 401, on which the caller would discard a token that may be good.
	if errors.Is(err, errMisconfigured) {
		http.Error(w, "This app is not set up to check tokens.", http.StatusInternalServerError)
		return
	}
	w.Header().Set("Retry-After", "5")
	http.Error(w, "The token cannot be checked now. Try again shortly.", http.StatusServiceUnavailable)
}
