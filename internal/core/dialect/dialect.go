// Package dialect holds what the vendors' APIs in internal/in and internal/out share. Each of those
// dialects lets Hallpass stand in for another system, by translating that system's requests. None
// decides access by itself.
package dialect

import (
	"cmp"
	"context"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/jonboulle/clockwork"

	"github.com/hallpass-sso/hallpass/certs"
	"github.com/hallpass-sso/hallpass/internal/core/access"
	"github.com/hallpass-sso/hallpass/internal/core/login"
	"github.com/hallpass-sso/hallpass/internal/core/logout"
	"github.com/hallpass-sso/hallpass/internal/platform/kv"
	"github.com/hallpass-sso/hallpass/internal/platform/refusal"
	"github.com/hallpass-sso/hallpass/internal/platform/secret"
	"github.com/hallpass-sso/hallpass/internal/platform/web"
	"github.com/hallpass-sso/hallpass/internal/registry/accesskeys"
	"github.com/hallpass-sso/hallpass/internal/registry/apps"
	"github.com/hallpass-sso/hallpass/internal/roster"
)

// Tokens is the part of the OAuth server that dialects use.
type Tokens interface {
	// Check returns a live access token, or refuses it.
	Check(ctx context.Context, raw string) (Token, error)
	// Authorize answers a login link whose parameters have OAuth's names.
	Authorize(w http.ResponseWriter, r *http.Request, style Style) error
	// Redeem takes a token request. A code or token is good only in the style that it was given in.
	Redeem(ctx context.Context, style Style, form url.Values) (Issued, error)
	// Authenticate returns the app whose secret is in a request's Basic authentication.
	Authenticate(r *http.Request) (apps.App, error)
}

// Style is how a dialect's code flow differs from the standard one, which is the zero value.
type Style struct {
	Route string // of its login link
	// Declined, if set, is the error with which a refused person is sent back to the app.
	Declined string
	// ShowCode, if set, serves installed apps that have no redirect URI.
	ShowCode func(w http.ResponseWriter, code, state string) error
	// Refreshes says that there is a refresh token, which stays the same.
	Refreshes bool
}

// Issued is the tokens that a token request returns.
type Issued struct {
	Access, Refresh string
	Seconds         int64
}

// Millis is the layout of JavaScript's timestamps.
const Millis = "2006-01-02T15:04:05.000Z"

// Token is a person's live access token.
type Token struct {
	App     apps.App
	Grant   access.Grant
	Session string
}

// Core is the services that every dialect is given.
type Core struct {
	Site   *web.Site
	Access *access.Access
	Roster *roster.Store
	Tokens Tokens
	Login  *login.Flow
	Logout *logout.Flow
	Keys   *certs.Keyring
	KV     kv.Store
	Clock  clockwork.Clock
}

// Read calls fn with the roster as a person sees it through an app.
func (c *Core) Read(ctx context.Context, t Token, fn func(context.Context, *roster.View) error) error {
	viewer, err := c.Access.Viewer(ctx, t.Grant, t.App)
	if err != nil {
		return err
	}
	return c.Roster.Read(ctx, viewer, fn)
}

// ReadSelf is [Core.Read] for someone's own profile, which takes no right. The view's Person is
// made from the login if the roster does not have them, and then sees nobody else.
func (c *Core) ReadSelf(ctx context.Context, t Token, fn func(context.Context, *roster.View) error) error {
	viewer, err := c.Access.SelfViewer(ctx, t.Grant, t.App)
	if err != nil {
		return err
	}
	if id := t.Grant.Identity; viewer.Person == nil {
		given, family, _ := strings.Cut(id.Name, " ")
		viewer.Person = &roster.Entry{
			ID: roster.NewID("login", viewer.Tenant, id.Subject), Kind: t.Grant.LikelyKind(), Key: -1, Created: id.AuthTime, Updated: id.AuthTime,
			Facts: roster.Facts{Name: id.Name, Given: cmp.Or(id.GivenName, given), Family: cmp.Or(id.FamilyName, family), Email: id.Email, Username: id.UserID},
		}
	}
	return c.Roster.Read(ctx, viewer, fn)
}

// Key returns an access key whose organization is active, with its secret.
func (c *Core) Key(ctx context.Context, id string, kind accesskeys.Kind) (key accesskeys.Key, keySecret string, err error) {
	if key, err = c.Access.Key(ctx, id, kind); err == nil {
		keySecret, err = key.Secret(c.Keys)
	}
	return key, keySecret, err
}

// RefuseReplay refuses a signed request whose time is not within a window of ours, or whose nonce the key has used.
func (c *Core) RefuseReplay(ctx context.Context, key accesskeys.Key, nonce string, sent time.Time, window time.Duration) error {
	if c.Clock.Since(sent).Abs() > window {
		return key.Refuse(refusal.StaleRequest.Because("it is dated %s, and it is %s here", sent.UTC().Format(time.RFC3339), c.Clock.Now().UTC().Format(time.RFC3339)))
	}
	uses, err := c.KV.Add(ctx, "nonce:"+string(secret.Sum(key.UID+nonce)), 1, 3*window)
	if uses > 1 {
		return key.Refuse(refusal.StaleRequest.Because("it has been sent before"))
	}
	return err
}
