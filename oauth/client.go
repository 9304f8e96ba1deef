package oauth

import (
	"errors"
	"net/http"
	"net/url"
	"slices"

	"github.com/ory/fosite"

	"github.com/hallpass-sso/hallpass/internal/platform/refusal"
	"github.com/hallpass-sso/hallpass/internal/registry/apps"
)

// authenticate returns the app that is calling, and lets that app's pages read the answer.
func (s *Server) authenticate(w http.ResponseWriter, r *http.Request) (apps.App, error) {
	prove := s.authenticateBySecret
	if r.PostForm.Has("client_assertion") {
		prove = s.authenticateByKey
	}
	app, err := prove(r)
	if err == nil {
		allowOrigin(w, r, app)
	}
	return app, err
}

func (s *Server) caller(r *http.Request, id string) (apps.App, error) {
	app, err := s.c.Apps.Get(r.Context(), id)
	if errors.Is(err, refusal.UnknownApp) {
		// The id stays out of the log: it may be the secret, put in the wrong place.
		return app, refusal.BadSecret.Because("no app has that client id")
	}
	return app, err
}

// authenticateBySecret is client_secret_basic or client_secret_post. An installed app only says who it is.
func (s *Server) authenticateBySecret(r *http.Request) (apps.App, error) {
	id, password, basic := r.BasicAuth()
	candidates := []string{password}
	if !basic {
		id, candidates = r.PostForm.Get("client_id"), []string{r.PostForm.Get("client_secret")}
	} else if decoded, err := url.QueryUnescape(password); err == nil {
		// RFC 6749 has the secret form-encoded here (section 2.3.1), and many clients skip that.
		candidates = append(candidates, decoded)
	}
	app, err := s.caller(r, id)
	if err == nil && !app.Installed && !slices.ContainsFunc(candidates, func(c string) bool { return app.Secrets.Accept(c, s.c.Clock.Now()) }) {
		return app, withApp(app, refusal.BadSecret.Because("the secret is missing or wrong"))
	}
	return app, err
}

// withApp notes on a refusal which app's request it was.
func withApp(app apps.App, err error) error {
	if err == nil {
		return nil
	}
	r := refusal.From(err)
	r.App = app.ClientID
	return r
}

// client is an app as fosite sees it. Fosite's rule for redirect URIs is not ours, so it is
// told only of the one that we have already accepted.
type client struct {
	app         apps.App
	redirectURI string
}

func (c client) GetID() string                      { return c.app.ClientID }
func (c client) GetHashedSecret() []byte            { return []byte(c.app.Secrets.Current) }
func (c client) GetRedirectURIs() []string          { return []string{c.redirectURI} }
func (c client) GetGrantTypes() fosite.Arguments    { return grantTypes }
func (c client) GetResponseTypes() fosite.Arguments { return fosite.Arguments{"code"} }
func (c client) GetScopes() fosite.Arguments        { return scopes }
func (c client) GetAudience() fosite.Arguments      { return nil }
func (c client) IsPublic() bool                     { return c.app.Installed }

func (c client) GetResponseModes() []fosite.ResponseModeType {
	return []fosite.ResponseModeType{fosite.ResponseModeQuery, fosite.ResponseModeFormPost}
}
