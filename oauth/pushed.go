package oauth

import (
	"context"
	"errors"
	"maps"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/hallpass-sso/hallpass/internal/core/session"
	"github.com/hallpass-sso/hallpass/internal/platform/kv"
	"github.com/hallpass-sso/hallpass/internal/platform/refusal"
	"github.com/hallpass-sso/hallpass/internal/platform/secret"
	"github.com/hallpass-sso/hallpass/internal/platform/web"
)

const (
	pushedPrefix   = "urn:ietf:params:oauth:request_uri:"
	pushedLifetime = 90 * time.Second
	// Once a browser has brought it, a request waits for as long as its login may take.
	pushedWait = 2 * time.Hour
	maxPushed  = 8000
)

type pushedRequest struct {
	Params url.Values `json:"params"`         // none once it has been answered
	Asked  time.Time  `json:"asked,omitzero"` // when it first sent the person to sign in
}

var pushedRequests = kv.Table[pushedRequest]{Name: "pushed", Version: 1}

// pushResponse is RFC 9126, section 2.2.
type pushResponse struct {
	RequestURI string `json:"request_uri"`
	ExpiresIn  int64  `json:"expires_in"`
}

func (s *Server) push(w http.ResponseWriter, r *http.Request) error {
	app, err := s.authenticate(w, r)
	if err != nil {
		return err
	}
	params := maps.Clone(r.PostForm)
	for _, name := range []string{"client_secret", "client_assertion", "client_assertion_type"} {
		params.Del(name)
	}
	params.Set("client_id", app.ClientID)
	if r.Form = params; len(params.Encode()) > maxPushed {
		return withApp(app, refusal.TooLarge.Because("the request is over the limit of %d characters", maxPushed))
	}
	c, err := s.resolveRedirect(r)
	if err == nil {
		_, err = s.newExchange(c).draftCode(r, nil)
	}
	if errors.Is(err, refusal.RedirectMismatch) {
		err = refusal.BadAppRequest.Because("%w", refusal.From(err).Detail)
	}
	if err != nil {
		return withApp(app, err)
	}
	uri := pushedPrefix + secret.New()
	entry := pushedRequests.At(string(secret.Sum(uri)))
	entry.Value.Params = params
	if err := entry.Save(r.Context(), s.c.KV, pushedLifetime); err != nil {
		return err
	}
	return web.JSON(w, http.StatusCreated, pushResponse{uri, int64(pushedLifetime.Seconds())})
}

// pushed is a pushed request that a browser has brought. Spending nil does nothing.
type pushed struct {
	entry *kv.Entry[pushedRequest]
	store kv.Store
	link  url.Values
}

// loadPushed puts the parameters that were pushed in place of r's own, if r refers to any.
func (s *Server) loadPushed(r *http.Request, current *session.Session) (*pushed, error) {
	uri := r.Form.Get("request_uri")
	if !strings.HasPrefix(uri, pushedPrefix) {
		return nil, nil
	}
	p := &pushed{pushedRequests.At(string(secret.Sum(uri))), s.c.KV, url.Values{"client_id": {r.Form.Get("client_id")}, "request_uri": {uri}}}
	if err := kv.Load(r.Context(), s.c.KV, p.entry); err != nil {
		return nil, err
	}
	if owner := p.entry.Value.Params.Get("client_id"); owner == "" || owner != r.Form.Get("client_id") {
		return nil, refusal.LoginExpired.Because("the request_uri is unknown, used, expired or another app's")
	}
	r.Form = maps.Clone(p.entry.Value.Params)
	// The link is the same before and after the login, so only the session can tell that there was one.
	if asked := p.entry.Value.Asked; !asked.IsZero() && current != nil && !current.LoggedIn().Before(asked) {
		r.Form = afterLogin(r.Form)
	}
	return p, nil
}

// wait keeps the request for a login.
func (p *pushed) wait(ctx context.Context, now time.Time) error {
	if !p.entry.Value.Asked.IsZero() {
		return nil
	}
	p.entry.Value.Asked = now
	return p.save(ctx, pushedWait)
}

func (p *pushed) spend(ctx context.Context) error {
	if p == nil {
		return nil
	}
	p.entry.Value.Params = nil
	return p.save(ctx, time.Second)
}

func (p *pushed) save(ctx context.Context, ttl time.Duration) error {
	err := p.entry.Save(ctx, p.store, ttl)
	if errors.Is(err, kv.ErrConflict) {
		return refusal.LoginUsed.Because("another request used the request_uri first")
	}
	return err
}
