package session

import (
	"context"
	"errors"
	"slices"

	"github.com/hallpass-sso/hallpass/internal/platform/kv"
	"github.com/hallpass-sso/hallpass/internal/registry/identity"
)

const (
	maxVisits  = 64
	maxEarlier = 8
)

// Visit is an app that has been given the person, and so must hear when they leave.
type Visit struct {
	App  string        `json:"app"`
	Name identity.Name `json:"name"`
}

// AddVisit notes that an app is given the person. It must come before the app learns anything: it refuses if the session
// has ended meanwhile, so no logout misses an app.
func (m *Manager) AddVisit(ctx context.Context, s *Session, v Visit) (err error) {
	for !slices.Contains(s.Visits, v) {
		s.Visits = append(s.Visits[max(0, len(s.Visits)+1-maxVisits):], v)
		if err = m.save(ctx, s); !errors.Is(err, kv.ErrConflict) {
			return err
		}
		if s, err = m.Find(ctx, s.ID); err != nil {
			return err
		}
	}
	return nil
}

// Upstream returns each name by which the provider may know the session.
func (r Record) Upstream() []identity.Name {
	return append(slices.Clip(r.Earlier), r.Identity.Upstream)
}

func (r Record) namesBefore(next identity.Identity) []identity.Name {
	names := slices.DeleteFunc(r.Upstream(), func(n identity.Name) bool { return n == next.Upstream || n.Value == "" })
	return names[max(0, len(names)-maxEarlier):]
}

// VisitTo returns the visit to an app that knows the person by their sub.
func (s *Session) VisitTo(app string) Visit {
	return Visit{App: app, Name: identity.Name{Value: s.Identity.Subject, Session: s.ID}}
}
