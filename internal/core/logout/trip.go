package logout

import (
	"cmp"
	"context"
	"errors"
	"net/http"
	"slices"
	"time"

	"github.com/hallpass-sso/hallpass/internal/core/session"
	"github.com/hallpass-sso/hallpass/internal/platform/db"
	"github.com/hallpass-sso/hallpass/internal/platform/kv"
	"github.com/hallpass-sso/hallpass/internal/platform/refusal"
	"github.com/hallpass-sso/hallpass/internal/platform/secret"
	"github.com/hallpass-sso/hallpass/internal/platform/web"
)

const (
	tripCookie   = "logout"
	tripLifetime = 15 * time.Minute
)

// trip is a browser's round of the sites that still know the person. It is stored under the hash
// of a cookie. Peers get only the hash, as RelayState, so they cannot take the trip themselves.
type trip struct {
	Return
	Stops    []*stop `json:"stops"`               // the apps, and then the provider
	HandOver bool    `json:"hand_over,omitempty"` // someone else has signed in

	named []string // the sessions that the app that asked has proved to be in
	id    string
	entry *kv.Entry[trip]
	fresh bool // it began with this request, which a reload must not repeat
}

var trips = kv.Table[trip]{Name: "trip", Version: 1}

// stop is an app, or where App is empty the realm's provider.
type stop struct {
	Notice
	Label string `json:"label"`
	Due   bool   `json:"due,omitempty"`   // the browser is yet to go there
	Asked string `json:"asked,omitempty"` // the id of the request that it took

	reach Reach
}

// others returns the visits but for those to a SAML app that asked, which gets an answer instead.
func (t *trip) others(visits []session.Visit) []session.Visit {
	return slices.DeleteFunc(visits, func(v session.Visit) bool { return v.App == t.App && v.Name.Format != "" && t.Request != "" })
}

// plan queues a session's apps, and adds them and its provider to the trip.
func (f *Flow) plan(ctx context.Context, t *trip, s *session.Session) error {
	for _, v := range t.others(s.Visits) {
		next, err := f.queue(ctx, Notice{v, s.Identity.Realm, s.ID}, true)
		if err != nil {
			return err
		}
		// An app that has asked knows, even if it cannot be told.
		if next != nil && (v.App != t.App || next.reach.Direct || !slices.Contains(t.named, v.Name.Session)) {
			t.Stops = append(t.Stops, next)
		}
	}
	if t.HandOver {
		return nil // the provider has the next person by now
	}
	realm, err := f.Realms.Get(ctx, s.Identity.Realm)
	if errors.Is(err, db.ErrNotFound) {
		return nil
	}
	// The built-in provider remembers nobody.
	if err != nil || realm.UsesBuiltIn() || s.Identity.Voucher.Key != "" || t.Realm != "" {
		return err
	}
	provider := &stop{Notice: Notice{session.Visit{Name: s.Identity.Upstream}, realm.ID, s.ID}, Label: realm.Name}
	if s.Identity.Upstream.Value != "" && !realm.SAML.SkipLogout {
		provider.reach.Browser = realm.SAML.Provider.LogoutURL()
	}
	t.Stops = append(t.Stops, provider)
	return nil
}

func (f *Flow) save(ctx context.Context, t *trip) error {
	t.entry.Value = *t
	err := t.entry.Save(ctx, f.KV, tripLifetime)
	if errors.Is(err, kv.ErrConflict) {
		return refusal.Conflict.Because("Another tab is signing you out.").Offer("Continue", f.Site.URL(route))
	}
	return err
}

// load returns an empty trip for one that it does not know.
func (f *Flow) load(ctx context.Context, id string) (*trip, error) {
	entry := trips.At(id)
	err := kv.Load(ctx, f.KV, entry)
	t := entry.Value
	t.id, t.entry = id, entry
	return &t, err
}

func (f *Flow) setOut(w http.ResponseWriter, r *http.Request, t *trip) error {
	cookie := secret.New()
	t.id = string(secret.Sum(cookie))
	t.entry, t.fresh = trips.At(t.id), true
	f.Site.SetCookie(w, tripCookie, cookie, tripLifetime)
	if !r.PostForm.Has("confined") {
		return f.advance(w, r, t)
	}
	// The console's pages let no form lead to another site, not even by a redirect.
	if err := f.save(r.Context(), t); err != nil {
		return err
	}
	if t.next() == nil {
		f.Site.Redirect(w, route)
		return nil
	}
	w.Header().Set("Refresh", "0; url="+f.Site.URL(route))
	return lastPage.Write(w, http.StatusOK, f.Site.Frame(r), lastView{Going: true})
}

func (t *trip) next() *stop {
	if i := slices.IndexFunc(t.Stops, func(s *stop) bool { return s.Due }); i >= 0 {
		return t.Stops[i]
	}
	return nil
}

// advance sends the browser to its next stop, or ends the trip. No stop is tried twice.
func (f *Flow) advance(w http.ResponseWriter, r *http.Request, t *trip) error {
	ctx, s := r.Context(), t.next()
	if s == nil {
		return f.arrive(w, r, t)
	}
	s.Due, s.Asked = false, "id-"+secret.New()
	if err := f.save(ctx, t); err != nil {
		return err
	}
	peer, err := f.peer(ctx, s.App, s.Realm)
	var message web.Form
	if err == nil {
		message, err = peer.Request(Ask{ID: s.Asked, RelayState: t.id, Name: s.Name})
	}
	if err != nil {
		f.complain(ctx, s.Notice, err)
		return f.advance(w, r, t)
	}
	return f.Site.Forward(w, message)
}

// peer returns an app, or if that is empty a realm's provider.
func (f *Flow) peer(ctx context.Context, clientID, realmID string) (Peer, error) {
	if clientID != "" {
		app, err := f.Apps.Get(ctx, clientID)
		if err != nil {
			return nil, err
		}
		return f.App(ctx, app)
	}
	realm, err := f.Realms.Get(ctx, realmID)
	if err != nil {
		return nil, err
	}
	return f.Provider(ctx, realm)
}

// Answered takes a peer's answer to the request with an id. Confirm checks it against the stop's
// app, or if that is empty its realm's provider. Whatever it says, the trip goes on.
func (f *Flow) Answered(w http.ResponseWriter, r *http.Request, id string, confirm func(app, realm string) error) error {
	ctx, relayState := r.Context(), r.Form.Get("RelayState")
	t, err := f.load(ctx, cmp.Or(relayState, f.tripAt(r)))
	if err != nil {
		return err
	}
	if i := slices.IndexFunc(t.Stops, func(s *stop) bool { return s.Asked == id && id != "" }); i >= 0 {
		s := t.Stops[i]
		if err := confirm(s.App, s.Realm); err != nil {
			f.complain(ctx, s.Notice, err)
		} else if err := f.noteTold(ctx, s.Notice); err != nil {
			return err
		}
	}
	f.Site.Redirect(w, route)
	return nil
}

func (f *Flow) tripAt(r *http.Request) string {
	return string(secret.Sum(f.Site.Cookie(r, tripCookie)))
}

// resume takes a trip up again, or shows how it ended.
func (f *Flow) resume(w http.ResponseWriter, r *http.Request) error {
	t, err := f.load(r.Context(), f.tripAt(r))
	if err != nil {
		return err
	}
	// Never tell someone who is signed in, if only to their apps, that they are not.
	switch here, err := f.Sessions.AtBrowser(r); {
	case err != nil:
		return err
	case len(here) > 0 && (!t.HandOver || t.URL == ""):
		return f.confirm(w, r, here[0], nil)
	}
	return f.advance(w, r, t)
}

// HandOver signs those whom a login has displaced out of their apps, on the way to a URL.
func (f *Flow) HandOver(w http.ResponseWriter, r *http.Request, displaced []*session.Session, then string) error {
	t := &trip{Return: Return{URL: then}, HandOver: true}
	for _, s := range displaced {
		if err := f.plan(r.Context(), t, s); err != nil {
			return err
		}
	}
	if f.callAhead(r.Context(), t); t.next() != nil {
		return f.setOut(w, r, t)
	}
	return f.stay(w, r, t.Return, Complete)
}

// stay ends a logout that has no trip. An earlier one, perhaps someone else's, must not pass for it.
func (f *Flow) stay(w http.ResponseWriter, r *http.Request, to Return, outcome Outcome) error {
	if f.Site.Cookie(r, tripCookie) != "" {
		f.Site.ClearCookie(w, tripCookie)
	}
	return f.finish(w, r, to, outcome)
}
