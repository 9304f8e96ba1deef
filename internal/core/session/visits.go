package session

import (
	"context"
	"errors"
	"slices"

	"github.com/hallpass-sso/hallpass/internal/platform/kv"
)

const (
	maxVisits  = 64
	maxEarlier = 8
)

// Name is how a person and their session are known to an app, or to their provider.
type Name struct {
	Value   string `json:"value"`
	Session string `json:"session,omitempty"`

	// The rest of a SAML NameID.
	Format      string `json:"format,omitempty"`
	Qualifier   string `json:"qualifier,omitempty"`
	SPQualifier string `json:"sp_qualifier,omitempty"`
}

// Visit is an app that has been given the person, and so must hear when they leave.
type Visit struct {
	App  string `json:"app"`
	Name Name   `json:"name"`
}

// Enter notes a visit. It must come before the app learns anything: it refuses if the session
// has ended meanwhile, so no logout misses an app.
func (m *Manager) Enter(ctx context.Context, s *Session, v Visit) (err error) {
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
func (r Record) Upstream() []Name { return append(slices.Clip(r.Earlier), r.Identity.Upstream) }

func (r Record) namesBefore(next Identity) []Name {
	names := slices.DeleteFunc(r.Upstream(), func(n Name) bool { return n == next.Upstream || n.Value == "" })
	return names[max(0, len(names)-maxEarlier):]
}

// VisitTo returns the visit to an app that knows the person by their sub.
func (s *Session) VisitTo(app string) Visit {
	return Visit{App: app, Name: Name{Value: s.Identity.Subject, Session: s.ID}}
}
