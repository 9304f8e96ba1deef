package apps

import (
	"cmp"
	"context"
	"slices"
	"time"
	"unicode/utf8"

	"github.com/hallpass-sso/hallpass/internal/platform/db"
	"github.com/hallpass-sso/hallpass/internal/platform/field"
	"github.com/hallpass-sso/hallpass/internal/platform/refusal"
	"github.com/hallpass-sso/hallpass/internal/platform/secret"
)

const minSecret = 32

// Secrets holds the hashes of an app's client secret and of the previous one. The zero value accepts
// nothing.
type Secrets struct {
	Current  secret.Hash `json:"current,omitempty"`
	Made     time.Time   `json:"made,omitzero"`
	Old      secret.Hash `json:"old,omitempty"`
	OldUntil time.Time   `json:"old_until,omitzero"`
}

// Accept reports whether offered is the secret, or the one before it within its overlap.
func (s Secrets) Accept(offered string, now time.Time) bool {
	return slices.ContainsFunc(s.Live(now), func(h secret.Hash) bool { return h.Matches(offered) })
}

// Live returns the hashes of the secrets that are valid at now.
func (s Secrets) Live(now time.Time) (live []secret.Hash) {
	if s.Current != "" {
		live = append(live, s.Current)
	}
	if now.Before(s.OldUntil) {
		live = append(live, s.Old)
	}
	return live
}

// WithSecret returns the one app that has a secret, or a refusal.
func (s *Store) WithSecret(ctx context.Context, offered string, now time.Time) (App, error) {
	owners, err := s.owners.Get(ctx, struct{}{})
	var found []App
	for _, clientID := range owners[secret.Sum(offered)] {
		app, getErr := s.Get(ctx, clientID)
		if err = cmp.Or(err, getErr); app.Secrets.Accept(offered, now) {
			found = append(found, app)
		}
	}
	if err == nil && len(found) != 1 {
		err = refusal.BadSecret.Because("%d apps have that secret, and it must be exactly one", len(found))
	}
	if err != nil {
		return App{}, err
	}
	return found[0], nil
}

func (s *Store) loadOwners(ctx context.Context, _ struct{}) (map[secret.Hash][]string, error) {
	all, err := db.All(ctx, s.db, func(a *App) []any { return []any{&a.ClientID, db.JSON(&a.Secrets)} }, `SELECT client_id, secrets FROM apps`)
	owners := map[secret.Hash][]string{}
	for _, a := range all {
		for _, h := range a.Secrets.Live(time.Time{}) {
			owners[h] = append(owners[h], a.ClientID)
		}
	}
	return owners, err
}

// Rotate makes next the secret. The present one goes on working for the overlap.
func (s *Secrets) Rotate(next string, now time.Time, overlap time.Duration) error {
	if utf8.RuneCountInString(next) < minSecret {
		return field.Errorf("secret", "must be at least %d characters; `openssl rand -hex 24` makes one", minSecret)
	}
	rotated := Secrets{Current: secret.Sum(next), Made: now.UTC()}
	if s.Current != "" && overlap > 0 {
		rotated.Old, rotated.OldUntil = s.Current, now.UTC().Add(overlap)
	}
	*s = rotated
	return nil
}
