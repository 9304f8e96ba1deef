package session

import (
	"cmp"
	"context"
	"errors"
	"net/http"
	"slices"
	"time"

	"github.com/gorilla/sessions"

	"github.com/hallpass-sso/hallpass/internal/platform/kv"
	"github.com/hallpass-sso/hallpass/internal/platform/secret"
	"github.com/hallpass-sso/hallpass/internal/registry/identity"
)

// A browser has one session at most in each slot, and the session's cookie cannot ensure that: tabs finish
// logins at the same moment, and closing the browser drops the cookie while apps keep their
// tokens. So each browser also has a lasting id in a cookie, under which its latest session is noted. The
// id signs nobody in.
const (
	browserCookie   = "browser"
	browserLifetime = 400 * 24 * time.Hour
)

var latest = kv.Table[string]{Name: "browser", Version: 1}

// IdentifyBrowser gives a browser that is about to sign in its lasting id.
func (m *Manager) IdentifyBrowser(w http.ResponseWriter, r *http.Request) {
	if m.Site.Cookie(r, browserCookie) == "" {
		id := secret.New()
		m.Site.SetCookie(w, browserCookie, id, browserLifetime)
		r.Header.Add("Cookie", m.Site.CookieName(browserCookie)+"="+id) // for a login that ends within this request
	}
}

func (m *Manager) latestAt(r *http.Request, at slot) (*kv.Entry[string], error) {
	note := latest.At(string(secret.Sum(cmp.Or(m.Site.Cookie(r, browserCookie), secret.New()))) + string(at))
	return note, kv.Load(r.Context(), m.KV, note)
}

// atBrowser returns a slot's cookie, its note under the browser's id, and the sessions that they name.
func (m *Manager) atBrowser(r *http.Request, at slot) (cookie *sessions.Session, note *kv.Entry[string], stored []*Session, err error) {
	if cookie, err = m.cookie(r, at); err != nil {
		return nil, nil, nil, err
	}
	if note, err = m.latestAt(r, at); err != nil {
		return nil, nil, nil, err
	}
	var ids []string
	if note.Found() {
		ids = append(ids, note.Value)
	}
	if s := sessionIn(cookie); s != nil && s.ID != note.Value {
		ids = append(ids, s.ID)
	}
	stored, err = m.Stored(r.Context(), ids...)
	return cookie, note, stored, err
}

// Start signs id in at this browser, under a new cookie. Anyone else's session there ends. The
// same person's goes on, so that a login in one tab does not cut off the app in another.
// The caller has the apps of the displaced sessions told, even after an error.
func (m *Manager) Start(w http.ResponseWriter, r *http.Request, id identity.Identity) (s *Session, displaced []*Session, err error) {
	if err := m.endOthers(w, r, id); err != nil {
		return nil, nil, err
	}
	for {
		// A conflict means that another tab was quicker: join what it made.
		if s, err := m.start(w, r, id, &displaced); !errors.Is(err, kv.ErrConflict) {
			return s, displaced, err
		}
	}
}

func (m *Manager) start(w http.ResponseWriter, r *http.Request, id identity.Identity, displaced *[]*Session) (*Session, error) {
	cookie, note, earlier, err := m.atBrowser(r, slotOf(id))
	if err != nil {
		return nil, err
	}
	s, err := m.continueOrReplace(r.Context(), earlier, id, displaced)
	if err != nil {
		return nil, err
	}
	if err := m.issue(w, r, cookie, s, id); err != nil {
		return nil, err
	}
	note.Value = s.ID
	return s, note.Save(r.Context(), m.KV, m.Max)
}

// continueOrReplace returns the session for id at a browser that held the earlier ones. If id's own has run
// out, its tokens stay dead, but the apps in which the person may still be at work carry over.
func (m *Manager) continueOrReplace(ctx context.Context, earlier []*Session, id identity.Identity, displaced *[]*Session) (*Session, error) {
	s := &Session{ID: secret.New()}
	s.entry = records.At(s.ID)
	for _, e := range earlier {
		var err error
		switch {
		case !samePerson(e.Identity, id) || s.entry.Found():
			if e, err = m.endStored(ctx, e.ID, 0); e != nil {
				*displaced = append(*displaced, e)
			}
		case m.live(e.entry):
			e.Visits, s = append(e.Visits, s.Visits...), e
		default:
			_, err = m.endStored(ctx, e.ID, 0)
			s.Visits = append(s.Visits, e.Visits...)
		}
		if err != nil {
			return nil, err
		}
	}
	return s, nil
}

// samePerson takes a made-up person with other roles for someone else, as their developer does.
func samePerson(a, b identity.Identity) bool {
	return a.Subject == b.Subject && a.Impersonator == b.Impersonator && (!a.Impersonated() || slices.Equal(a.Roles, b.Roles))
}
