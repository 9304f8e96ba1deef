package realms

import (
	"context"
	"time"

	"github.com/hallpass-sso/hallpass/internal/platform/db"
	"github.com/hallpass-sso/hallpass/internal/platform/text"
)

// How long a fetch lasts before the next is due.
const (
	afterSuccess = 6 * time.Hour
	afterFailure = 30 * time.Minute
)

// Fetch is the last attempt to fetch a realm's metadata again. It is no part of the set-up, so
// only [Store.Fresh] and [Store.List] are sure to have the latest.
type Fetch struct {
	At      time.Time `json:"at,omitzero"`
	Problem string    `json:"problem,omitempty"`
}

// Warnings returns what the realm's administrator should see to.
func (r Realm) Warnings(now time.Time) []string {
	warnings := []string{}
	for _, c := range Describe(r.SAML.Provider.Certificates...) {
		if w := c.Warning(now); w != "" {
			warnings = append(warnings, w)
		}
	}
	if r.Fetch.Problem != "" {
		warnings = append(warnings, "The metadata could not be fetched again, so the last good copy is in use: "+r.Fetch.Problem+".")
	}
	return warnings
}

// Due returns the metadata URLs that should be fetched again by now.
func (s *Store) Due(ctx context.Context, now time.Time) ([]string, error) {
	return db.All(ctx, s.db, db.Value[string], `SELECT DISTINCT metadata_url FROM realms WHERE metadata_url <> '' AND fetch_due <= $1`, db.Time(&now))
}

// FetchedFrom returns the realms whose metadata is at a URL.
func (s *Store) FetchedFrom(ctx context.Context, url string) ([]Realm, error) {
	return db.All(ctx, s.db, columns, selectRealms+` WHERE metadata_url = $1`, url)
}

// NoteFetch stores the outcome of an attempt.
func (s *Store) NoteFetch(ctx context.Context, id string, at time.Time, failure error) error {
	f, due := Fetch{At: at.UTC()}, at.Add(afterSuccess)
	if failure != nil {
		f.Problem, due = text.Clip(failure.Error(), 500), at.Add(afterFailure)
	}
	return s.db.Exec(ctx, `UPDATE realms SET last_fetch = $1, fetch_due = $2 WHERE id = $3`, db.JSON(&f), db.Time(&due), id)
}
