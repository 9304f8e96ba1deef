// Package logout ends a session everywhere.
//
// The session ends first, and every app that it entered is put on a durable queue. Then, to be
// quick about it, apps that take calls are called at once, and the browser goes on a trip to those
// that want to see it and to the district's provider. Whatever is told that way, the queue skips.
package logout

import (
	"cmp"
	"context"
	"net/http"
	"net/url"
	"slices"

	"github.com/hallpass-sso/hallpass/certs"
	"github.com/hallpass-sso/hallpass/internal/core/login"
	"github.com/hallpass-sso/hallpass/internal/core/session"
	"github.com/hallpass-sso/hallpass/internal/platform/jobs"
	"github.com/hallpass-sso/hallpass/internal/platform/kv"
	"github.com/hallpass-sso/hallpass/internal/platform/refusal"
	"github.com/hallpass-sso/hallpass/internal/platform/secret"
	"github.com/hallpass-sso/hallpass/internal/platform/web"
	"github.com/hallpass-sso/hallpass/internal/registry/apps"
	"github.com/hallpass-sso/hallpass/internal/registry/identity"
	"github.com/hallpass-sso/hallpass/realms"
	"github.com/hallpass-sso/hallpass/templates"
)

// WayOut speaks for one kind of app.
type WayOut interface {
	// Reach says how the app hears of logouts.
	Reach(app apps.App) Reach
	// Tell calls the app without a browser.
	Tell(ctx context.Context, app apps.App, name identity.Name) error
}

// Reach is how an app hears of logouts. The zero value is not at all.
type Reach struct {
	Direct  bool   // it has an endpoint for calls
	Browser string // or one for browsers, at this address
}

// Peer is an app or a provider to which a browser takes SAML messages.
type Peer interface {
	Request(Ask) (web.Form, error)
	Response(Return, Outcome) (web.Form, error)
}

// Ask is a request to a peer. Its answer goes to [Flow.Answered].
type Ask struct {
	ID, RelayState string
	Name           identity.Name
}

// Outcome is what a peer that asked for a logout is told.
type Outcome int

// The outcomes.
const (
	Complete Outcome = iota
	Partial
	Denied
)

// Flow runs logouts.
type Flow struct {
	Site     *web.Site
	KV       kv.Store
	Keys     *certs.Keyring
	Realms   *realms.Store
	Apps     *apps.Store
	Sessions *session.Manager
	Login    *login.Flow
	Jobs     *jobs.Queue
	Refusals *refusal.Recorder
	Client   *http.Client

	OIDC, SAML WayOut
	App        func(context.Context, apps.App) (Peer, error)
	Provider   func(context.Context, realms.Realm) (Peer, error)
}

// Wish is a request for a logout.
type Wish struct {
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
		return f.Begin(w, r, f.open(r))
	})
	rt.Page("POST "+route, func(w http.ResponseWriter, r *http.Request) error {
		wish := f.open(r)
		wish.Unproved = false
		return f.end(w, r, wish, true)
	})
}

const wishLabel = "logout wish"

func (f *Flow) carry(wish Wish) (url.Values, error) {
	sealed, err := secret.Wrap(f.Keys, wishLabel, wish)
	return url.Values{"wish": {sealed}}, err
}

// open never lets a damaged wish keep a person signed in.
func (f *Flow) open(r *http.Request) Wish {
	wish, _ := secret.Unwrap[Wish](f.Keys, wishLabel, r.Form.Get("wish"))
	return wish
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

// Begin acts on a wish from another site. Any site can link here, so the person is asked first
// unless the wish names their session.
func (f *Flow) Begin(w http.ResponseWriter, r *http.Request, wish Wish) error {
	carry, err := f.carry(wish)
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
	named := slices.ContainsFunc(here, func(s *session.Session) bool { return slices.Contains(wish.Sessions, s.ID) })
	switch {
	case named:
	case wish.Realm != "" && !wish.Unproved:
		return f.end(w, r, wish, false) // the provider means a session elsewhere, or one that is over
	case current != nil:
		return f.confirm(w, r, current, carry)
	case wish.Unproved:
		return f.finish(w, r, wish.Return, Denied)
	}
	return f.end(w, r, wish, true)
}

// end ends the sessions in a wish, and if here is set all that the browser has. Only for those
// does the browser go on a trip, since it would see what the other apps call the person.
func (f *Flow) end(w http.ResponseWriter, r *http.Request, wish Wish, here bool) error {
	// A closed tab must not cut this short.
	ctx, cancel := context.WithTimeout(context.WithoutCancel(r.Context()), endTimeout)
	defer cancel()

	var own, elsewhere []*session.Session
	var err error
	if here {
		own, err = f.Sessions.Leave(w, r)
		f.Login.AskAgain(w)
	}
	for _, id := range wish.Sessions {
		s, takeErr := f.Sessions.Take(ctx, id)
		if err = cmp.Or(err, takeErr); s != nil {
			elsewhere = append(elsewhere, s)
		}
	}
	t := &trip{Return: wish.Return, named: wish.Sessions}
	for _, s := range own {
		err = cmp.Or(err, f.plan(ctx, t, s))
	}
	outcome := Complete
	for _, s := range elsewhere {
		s.Visits = t.others(s.Visits)
		if err = cmp.Or(err, f.Queue(ctx, s)); len(s.Visits) > 0 {
			outcome = Partial
		}
	}
	for _, s := range slices.Concat(own, elsewhere) {
		err = cmp.Or(err, f.Login.Record(ctx, "signed out", s.Identity, wish.App))
	}
	switch {
	case err != nil:
		return err
	case len(own) == 0:
		return f.stay(w, r, t.Return, outcome)
	}
	f.callAhead(ctx, t)
	return f.setOut(w, r, t)
}

// End ends a session for an app's server, which has proved to be in it.
func (f *Flow) End(ctx context.Context, id, app string) error {
	s, err := f.Sessions.Take(ctx, id)
	if s == nil {
		return err
	}
	return cmp.Or(f.Queue(ctx, s), f.Login.Record(ctx, "signed out", s.Identity, app))
}
