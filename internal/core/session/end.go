package session

import (
	"context"
	"errors"
	"net/http"
	"time"

	"github.com/hallpass-sso/hallpass/internal/platform/kv"
	"github.com/hallpass-sso/hallpass/internal/registry/identity"
)

// EndByID ends a session from outside its browser, and with it the tokens that refer to it. It returns the
// session, or nil if that was over already, and leaves it to the caller to tell its apps.
func (m *Manager) EndByID(ctx context.Context, id string) (*Session, error) {
	return m.endStored(ctx, id, m.Max)
}

// endStored leaves a tombstone for as long as the browser should be able to learn that the session was ended.
func (m *Manager) endStored(ctx context.Context, id string, tombstone time.Duration) (*Session, error) {
	for {
		stored, err := m.Stored(ctx, id)
		if len(stored) == 0 {
			return nil, err // and the tombstone of a revoked one must stay
		}
		// Unlike a deletion, this fails if an app has entered since the reading.
		s := stored[0]
		s.entry.Value = Record{Unseen: tombstone > 0}
		if err = s.entry.Save(ctx, m.KV, tombstone); err == nil {
			return s, nil
		} else if !errors.Is(err, kv.ErrConflict) {
			return nil, err
		}
	}
}

// Revoke ends a session, live or not, with what was allowed to outlive it, and has its apps told.
func (m *Manager) Revoke(ctx context.Context, id string) error {
	for entry := records.At(id); ; {
		if err := kv.Load(ctx, m.KV, entry); err != nil {
			return err
		}
		s := &Session{ID: id, Record: entry.Value}
		entry.Value = Record{Revoked: true}
		if err := entry.Save(ctx, m.KV, identity.OfflineLifetime); err == nil {
			return m.NotifyApps(ctx, s)
		} else if !errors.Is(err, kv.ErrConflict) {
			return err
		}
	}
}

// NotifyApps has the apps of sessions that have ended told in the background.
func (m *Manager) NotifyApps(ctx context.Context, ended ...*Session) (err error) {
	for _, s := range ended {
		if m.Ended != nil {
			err = errors.Join(err, m.Ended(ctx, s))
		}
	}
	return err
}

// EndAtBrowser ends all the sessions that the browser has, and leaves it to the caller to notify their apps.
func (m *Manager) EndAtBrowser(w http.ResponseWriter, r *http.Request) ([]*Session, error) {
	return m.endSlots(w, r, m.slots()...)
}

// End is [Manager.EndAtBrowser], and has the apps told.
func (m *Manager) End(w http.ResponseWriter, r *http.Request) error {
	return m.endAndNotify(w, r, m.slots()...)
}

// EndImpersonation ends only the browser's impersonation, so that the developer's own session goes on.
func (m *Manager) EndImpersonation(w http.ResponseWriter, r *http.Request) error {
	return m.endAndNotify(w, r, impersonation)
}

func (m *Manager) endAndNotify(w http.ResponseWriter, r *http.Request, slots ...slot) error {
	ended, err := m.endSlots(w, r, slots...)
	return errors.Join(err, m.NotifyApps(r.Context(), ended...))
}

func (m *Manager) endSlots(w http.ResponseWriter, r *http.Request, slots ...slot) (ended []*Session, err error) {
	for _, at := range slots {
		cookie, _, stored, err := m.atBrowser(r, at)
		if err != nil {
			return ended, err
		}
		for _, s := range stored {
			if s, err = m.endStored(r.Context(), s.ID, 0); err != nil {
				return ended, err
			} else if s != nil {
				ended = append(ended, s)
			}
		}
		cookie.Options.MaxAge = -1
		if err := cookie.Save(r, w); err != nil {
			return ended, err
		}
	}
	return ended, nil
}
