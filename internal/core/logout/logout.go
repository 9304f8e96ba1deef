// Package logout ends a session everywhere.
//
// The session ends first, and every app that it entered is put on a durable queue. Then, to be
// quick about it, apps with a back channel are called at once. The browser is redirected in turn to
// the other apps and to the district's provider. The queue skips whichever have confirmed by then.
package logout

import (
	"cmp"
	"context"
	"net/http"
	"net/url"
	"slices"

	"github.com/hallpass-sso/hallpass/certs"
	"github.com/hallpass-sso/hallpass/internal/core/access"
	"github.com/hallpass-sso/hallpass/internal/core/session"
	"github.com/hallpass-sso/hallpass/internal/platform/secret"
	"github.com/hallpass-sso/hallpass/internal/platform/web"
	"github.com/hallpass-sso/hallpass/internal/registry/audit"
	"github.com/hallpass-sso/hallpass/internal/registry/identity"
	"github.com/hallpass-sso/hallpass/realms"
	"github.com/hallpass-sso/hallpass/templates"
)

// Flow runs logouts in the browser.
type Flow struct {
	*Notifier
	Site     *web.Site
	Keys     *certs.Keyring
	Realms   *realms.Store
	Sessions *session.Manager
	Access   *access.Access
	Audit    *audit.Log
}

// SignOutRequest is a request for a logout.
type SignOutRequest struct {
	// Sessions are those that the sender has proved to be in.
	Sessions []string `json:"sessions,omitempty"`
	// Unproved says that the sender may not be who it claims, so only the person's word counts.
	Unproved bool `json:"unproved,omitempty"`
	Return
}

// Return is who asked for a logout, and how they want the browser back. The zero value is the
// person, who is shown the last page.
type Return struct {
	App   string `json:"app,omitempty"`
	Realm string `json:"realm,omitempty"` // whose provider asked

	URL string `json:"url,omitempty"` // which the caller has checked
	// Request is the id of a SAML request to answer.
	Request    string `json:"request,omitempty"`
	RelayState string `json:"relay_state,omitempty"`
}

const route = "/logout"

// Mount adds the routes.
func (f *Flow) Mount(rt *web.Router) {
	rt.Page("GET "+route, func(w http.ResponseWriter, r *http.Request) error {
		if !r.Form.Has("wish") {
			return f.resume(w, r)
		}
		return f.Begin(w, r, f.unseal(r))
	})
	rt.Page("POST "+route, func(w http.ResponseWriter, r *http.Request) error {
		req := f.unseal(r)
		req.Unproved = false
		return f.end(w, r, req, true)
	})
}

// This label and the parameter "wish" are frozen, because requests sealed by releases have them.
const requestLabel = "logout wish"

func (f *Flow) seal(req SignOutRequest) (url.Values, error) {
	sealed, err := secret.Wrap(f.Keys, requestLabel, req)
	return url.Values{"wish": {sealed}}, err
}

// unseal never lets a damaged request keep a person signed in.
func (f *Flow) unseal(r *http.Request) SignOutRequest {
	req, _ := secret.Unwrap[SignOutRequest](f.Keys, requestLabel, r.Form.Get("wish"))
	return req
}

type confirmView struct {
	Name  string
	Carry url.Values
}

var confirmPage = templates.NewPage[confirmView]("signout")

func (f *Flow) confirm(w http.ResponseWriter, r *http.Request, s *session.Session, carry url.Values) error {
	web.AllowFormsToLeave(w)
	return confirmPage.Write(w, http.StatusOK, f.Site.Frame(r), confirmView{s.Identity.DisplayName(), carry})
}

// Begin acts on a request from another site. Any site can link here, so the person is asked first
// unless the request names their session.
func (f *Flow) Begin(w http.ResponseWriter, r *http.Request, req SignOutRequest) error {
	carry, err := f.seal(req)
	if err != nil {
		return err
	}
	if r.Method == http.MethodPost && r.Header.Get("Origin") != "" {
		// A browser withholds our Lax cookies from another site's post.
		f.Site.Redirect(w, web.WithQuery(route, carry))
		return nil
	}
	current, err := f.Sessions.Current(r)
	if err != nil {
		return err
	}
	here, err := f.Sessions.AtBrowser(r)
	if err != nil {
		return err
	}
	named := slices.ContainsFunc(here, func(s *session.Session) bool { return slices.Contains(req.Sessions, s.ID) })
	switch {
	case named:
	case req.Realm != "" && !req.Unproved:
		return f.end(w, r, req, false) // the provider means a session elsewhere, or one that is over
	case current != nil:
		return f.confirm(w, r, current, carry)
	case req.Unproved:
		return f.sendBack(w, r, req.Return, Denied)
	}
	return f.end(w, r, req, true)
}

// end ends the sessions in a request, and if here is set all that the browser has. Only for those
// does the browser go on a redirect chain, since it would see what the other apps call the person.
func (f *Flow) end(w http.ResponseWriter, r *http.Request, req SignOutRequest, here bool) error {
	// A closed tab must not cut this short.
	ctx, cancel := context.WithTimeout(context.WithoutCancel(r.Context()), endTimeout)
	defer cancel()

	var own, elsewhere []*session.Session
	var err error
	if here {
		own, err = f.Sessions.EndAtBrowser(w, r)
		f.Sessions.RequireReauthentication(w)
	}
	for _, id := range req.Sessions {
		s, takeErr := f.Sessions.EndByID(ctx, id)
		if err = cmp.Or(err, takeErr); s != nil {
			elsewhere = append(elsewhere, s)
		}
	}
	chain := &redirectChain{Return: req.Return, named: req.Sessions}
	for _, s := range own {
		err = cmp.Or(err, f.plan(ctx, chain, s))
	}
	outcome := Complete
	for _, s := range elsewhere {
		s.Visits = chain.others(s.Visits)
		if err = cmp.Or(err, f.Queue(ctx, s)); len(s.Visits) > 0 {
			outcome = Partial
		}
	}
	for _, s := range slices.Concat(own, elsewhere) {
		err = cmp.Or(err, f.record(ctx, s.Identity, req.App))
	}
	switch {
	case err != nil:
		return err
	case len(own) == 0:
		return f.finishWithoutChain(w, r, chain.Return, outcome)
	}
	f.notifyAndProbe(ctx, chain)
	return f.beginChain(w, r, chain)
}

// End ends a session for an app's server, which has proved to be in it.
func (f *Flow) End(ctx context.Context, id, app string) error {
	s, err := f.Sessions.EndByID(ctx, id)
	if s == nil {
		return err
	}
	return cmp.Or(f.Queue(ctx, s), f.record(ctx, s.Identity, app))
}

func (f *Flow) record(ctx context.Context, id identity.Identity, app string) error {
	// Someone who is no longer admitted has no organization, and only operators see this.
	grant, _ := f.Access.Admit(ctx, id)
	return f.Audit.Write(ctx, audit.Login("signed out", id, grant.Organization, app))
}
