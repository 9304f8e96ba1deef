package session

import (
	"net/http"
	"time"

	"github.com/hallpass-sso/hallpass/internal/platform/kv"
)

// After a logout the provider may still remember the person, and would sign the next pupil in
// as them. This cookie has the next login ask again.
const (
	reauthenticateCookie   = "left"
	reauthenticateLifetime = 30 * 24 * time.Hour
)

// RequireReauthentication has the browser's next login ask the person, even if the provider remembers them.
func (m *Manager) RequireReauthentication(w http.ResponseWriter) {
	m.Site.SetCookie(w, reauthenticateCookie, "1", reauthenticateLifetime)
}

// ClearReauthentication takes [Manager.RequireReauthentication] back.
func (m *Manager) ClearReauthentication(w http.ResponseWriter, r *http.Request) {
	if m.Site.Cookie(r, reauthenticateCookie) != "" {
		m.Site.ClearCookie(w, reauthenticateCookie)
	}
}

// MustReauthenticate reports whether the provider may still remember the browser's last person.
// That is also so if an administrator or an app's server ended their session, away from the browser.
func (m *Manager) MustReauthenticate(r *http.Request) (bool, error) {
	if m.Site.Cookie(r, reauthenticateCookie) != "" {
		return true, nil
	}
	if m.Site.Cookie(r, browserCookie) == "" {
		return false, nil
	}
	note, err := m.latestAt(r, own)
	last := records.At(note.Value)
	if err == nil && note.Found() {
		err = kv.Load(r.Context(), m.KV, last)
	}
	return last.Value.Revoked || last.Value.Unseen, err
}
