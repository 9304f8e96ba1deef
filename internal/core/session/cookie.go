package session

import (
	"errors"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/gorilla/sessions"

	"github.com/hallpass-sso/hallpass/internal/platform/refusal"
	"github.com/hallpass-sso/hallpass/internal/platform/secret"
	"github.com/hallpass-sso/hallpass/internal/registry/identity"
)

// cookieStore is a gorilla store over kv. The cookie holds only "ID.secret", and the one value
// in the gorilla session is the [*Session].
type cookieStore struct{ *Manager }

// issued is a cookie that opens a session.
type issued struct {
	Hash secret.Hash `json:"hash"`
	At   time.Time   `json:"at"`
}

// LoggedIn returns when the session's latest login finished, by our own clock.
func (s *Session) LoggedIn() time.Time { return s.Cookies[len(s.Cookies)-1].At }

// simultaneous is how close together two logins in one browser count as simultaneous.
const simultaneous = 10 * time.Second

type valueKey struct{}

func sessionIn(cookie *sessions.Session) *Session {
	s, _ := cookie.Values[valueKey{}].(*Session)
	return s
}

// cookie reads the store once per request, however often it is called.
func (m *Manager) cookie(r *http.Request, at slot) (*sessions.Session, error) {
	return cookieStore{m}.Get(r, m.Site.CookieName("session"+string(at)))
}

// issue stores s as a fresh login of id, and gives the browser a new cookie for it.
func (m *Manager) issue(w http.ResponseWriter, r *http.Request, cookie *sessions.Session, s *Session, id identity.Identity) error {
	now := m.Clock.Now()
	// The cookie that came with this login is void. One just given to another tab stays good,
	// since there is no telling which of the two the browser will keep.
	cookies := slices.DeleteFunc(s.Cookies, func(c issued) bool { return c.Hash.Matches(cookie.ID) || now.Sub(c.At) > simultaneous })
	cookie.ID = s.ID + "." + secret.New()
	s.Record = Record{Identity: id, Visits: s.Visits, Earlier: s.namesBefore(id), Cookies: append(cookies, issued{secret.Sum(cookie.ID), now}), LastSeen: now, Expires: now.Add(m.Max)}
	if !id.NotAfter.IsZero() && id.NotAfter.Before(s.Expires) {
		s.Expires = id.NotAfter
	}
	cookie.Values[valueKey{}] = s
	return cookie.Save(r, w)
}

func (c cookieStore) Get(r *http.Request, name string) (*sessions.Session, error) {
	return sessions.GetRegistry(r).Get(c, name)
}

func (c cookieStore) New(r *http.Request, name string) (*sessions.Session, error) {
	cookie := sessions.NewSession(c, name)
	cookie.Options, cookie.IsNew = c.Site.CookieOptions(), true

	// Two cookies of one name mean that a neighbouring site has planted one. Trust neither.
	sent := r.CookiesNamed(name)
	if len(sent) != 1 {
		return cookie, nil
	}
	id, _, _ := strings.Cut(sent[0].Value, ".")
	s, err := c.Find(r.Context(), id)
	if errors.Is(err, refusal.SessionEnded) {
		return cookie, nil
	}
	if err == nil && slices.ContainsFunc(s.Cookies, func(c issued) bool { return c.Hash.Matches(sent[0].Value) }) {
		cookie.ID, cookie.IsNew, cookie.Values[valueKey{}] = sent[0].Value, false, s
	}
	return cookie, err
}

func (c cookieStore) Save(r *http.Request, w http.ResponseWriter, cookie *sessions.Session) error {
	if cookie.Options.MaxAge < 0 {
		cookie.ID = ""
		clear(cookie.Values)
	} else if err := c.save(r.Context(), sessionIn(cookie)); err != nil {
		return err
	}
	http.SetCookie(w, sessions.NewCookie(cookie.Name(), cookie.ID, cookie.Options))
	return nil
}
