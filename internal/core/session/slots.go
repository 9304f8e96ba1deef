package session

import (
	"net/http"

	"github.com/hallpass-sso/hallpass/internal/registry/identity"
)

// slot is a place for a session in a browser. Outside sandbox mode there is one. There, an
// impersonation has a second, so that a developer can edit role groups in one tab and watch a
// token change in another.
type slot string

const (
	own           slot = ""
	impersonation slot = "_as"
)

// slots lists the slots that a browser has. Apps see the session in the first one that is filled.
func (m *Manager) slots() []slot {
	if m.Sandboxes {
		return []slot{impersonation, own}
	}
	return []slot{own}
}

func slotOf(id identity.Identity) slot {
	if id.Impersonated() {
		return impersonation
	}
	return own
}

func (m *Manager) in(r *http.Request, at slot) (*Session, error) {
	cookie, err := m.cookie(r, at)
	s := sessionIn(cookie)
	if err != nil || s == nil {
		return nil, err
	}
	return s, m.Touch(r.Context(), s)
}

// Current returns the session in which apps see this browser, or nil if it has none. The visit
// counts as use.
func (m *Manager) Current(r *http.Request) (*Session, error) {
	for _, at := range m.slots() {
		if s, err := m.in(r, at); s != nil || err != nil {
			return s, err
		}
	}
	return nil, nil
}

// Own is [Manager.Current] without regard to any impersonation.
func (m *Manager) Own(r *http.Request) (*Session, error) { return m.in(r, own) }

// AtBrowser returns all the sessions that a logout at this browser would end.
func (m *Manager) AtBrowser(r *http.Request) (all []*Session, err error) {
	for _, at := range m.slots() {
		_, _, stored, err := m.atBrowser(r, at)
		if err != nil {
			return nil, err
		}
		all = append(all, stored...)
	}
	return all, nil
}

// endOthers ends what is in the browser's other slot, unless the same account is behind it as behind id.
func (m *Manager) endOthers(w http.ResponseWriter, r *http.Request, id identity.Identity) error {
	for _, at := range m.slots() {
		if at == slotOf(id) {
			continue
		}
		_, _, stored, err := m.atBrowser(r, at)
		if err != nil {
			return err
		}
		for _, s := range stored {
			if s.Identity.Behind() != id.Behind() {
				return m.endAndNotify(w, r, at)
			}
		}
	}
	return nil
}
