package login

import (
	"context"
	"net/http"

	"github.com/hallpass-sso/hallpass/internal/core/session"
	"github.com/hallpass-sso/hallpass/internal/platform/web"
	"github.com/hallpass-sso/hallpass/internal/registry/apps"
	"github.com/hallpass-sso/hallpass/internal/registry/identity"
	"github.com/hallpass-sso/hallpass/realms"
	"github.com/hallpass-sso/hallpass/templates"
)

// SwitchRoute takes a developer to the built-in provider's choice again, whoever they are now.
// It has the parameters of /login.
const SwitchRoute = "/login/switch"

func (f *Flow) switchUser(w http.ResponseWriter, r *http.Request) error {
	req := parseRequest(r.Form)
	if req.Realm == "" {
		req.Realm = realms.AdminID
	}
	return f.Require(w, r, req)
}

func (f *Flow) switchURL(req Request) string {
	req.Force = false
	return web.WithQuery(f.Site.URL(SwitchRoute), req.query())
}

// Banner describes the browser's impersonation, if there is one.
func (f *Flow) Banner(r *http.Request) *templates.Banner {
	// The page may be the very one that tells of a store's outage.
	s, _ := f.Sessions.Current(r)
	if s == nil || !s.Identity.Impersonated() {
		return nil
	}
	id := s.Identity
	return &templates.Banner{Person: id.DisplayName(), Roles: id.Roles, Developer: id.Impersonator.Username, Switch: f.switchURL(Request{Realm: id.Realm})}
}

// targetRealm returns the realm in which an answer lands. That is the realm that was asked, except
// that the built-in provider answers for the administrators and for every sandbox alike.
func (f *Flow) targetRealm(ctx context.Context, asked realms.Realm, id identity.Identity) (realms.Realm, error) {
	switch {
	case !asked.SAML.BuiltIn:
		return asked, nil
	case id.Impersonated():
		return f.Realms.Get(ctx, id.Impersonator.Sandbox)
	}
	return f.Realms.Get(ctx, realms.AdminID)
}

// nextRoute returns the route to go on to once id is signed in. A developer who has chosen otherwise than
// req asked would only be sent back by its next route, so they go to where their choice belongs.
func (f *Flow) nextRoute(w http.ResponseWriter, r *http.Request, req Request, id identity.Identity) (next string, err error) {
	switch {
	case req.Realm == id.Realm:
	case req.Realm == realms.AdminID:
		req.Next = "/"
	case id.Realm == realms.AdminID:
		req.Next = "/admin"
		err = f.Sessions.EndImpersonation(w, r)
	}
	return req.next(), err
}

// SandboxFor returns the realm through which to enter a sandbox's app, or "" for any other app.
// A developer can only ever land in their own sandbox, so one who is testing elsewhere is refused and not asked again.
func SandboxFor(app apps.App, current *session.Session) string {
	if app.Sandbox != "" && current != nil && current.Identity.Impersonated() {
		return current.Identity.Realm
	}
	return app.Sandbox
}
