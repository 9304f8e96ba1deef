// Package accesskeys keeps the shared secrets with which other systems sign their requests.
package accesskeys

import (
	"context"
	"errors"
	"time"
	"unicode/utf8"

	"github.com/hallpass-sso/hallpass/certs"
	"github.com/hallpass-sso/hallpass/internal/platform/db"
	"github.com/hallpass-sso/hallpass/internal/platform/field"
	"github.com/hallpass-sso/hallpass/internal/platform/refusal"
	"github.com/hallpass-sso/hallpass/internal/platform/secret"
	"github.com/hallpass-sso/hallpass/internal/registry/orgs"
)

const minSecret = 16

// Kind is what a key may do.
type Kind string

// The kinds of key.
const (
	Import Kind = "import" // write to an organization's roster
	Launch Kind = "launch" // vouch for pupils of a realm, towards one app
)

// Key is a shared secret with which another system signs its requests.
type Key struct {
	ID           string    `json:"id"`
	Kind         Kind      `json:"kind" enum:"import,launch"`
	Organization orgs.Ref  `json:"organization"`
	Realm        string    `json:"realm,omitempty"`
	App          string    `json:"app,omitempty"`
	Made         time.Time `json:"secret_made,omitzero"`

	// UID tells this key from any that had its ID before.
	UID    string `json:"-"`
	sealed []byte
}

// Secret returns the key's secret. It refuses a key that has none, such as one from an exported set-up
// file.
func (k Key) Secret(ring *certs.Keyring) (string, error) {
	if len(k.sealed) == 0 {
		return "", k.Refuse(refusal.UnknownAccessKey.Because("key %s has no secret yet", k.ID))
	}
	plain, err := ring.Unseal(k.sealed, "access key "+k.ID)
	return string(plain), err
}

// SetSecret replaces the secret.
func (k *Key) SetSecret(ring *certs.Keyring, secret string, now time.Time) error {
	if utf8.RuneCountInString(secret) < minSecret {
		return field.Errorf("secret", "must be at least %d characters; `openssl rand -hex 24` makes one", minSecret)
	}
	k.sealed, k.Made = ring.Seal([]byte(secret), "access key "+k.ID), now.UTC()
	return nil
}

// Refuse returns err as a refusal of this key, for its administrators to see.
func (k Key) Refuse(err error) *refusal.Refusal {
	r := refusal.From(err)
	r.User, r.App, r.Realm, r.Tenant, r.Organization = "key "+k.ID, k.App, k.Realm, k.Organization.Tenant, k.Organization.ID
	return r
}

// Store keeps keys.
type Store struct {
	db   *db.DB
	keys *db.Cache[string, Key]
}

// NewStore returns the store in d.
func NewStore(d *db.DB) *Store {
	s := &Store{db: d}
	s.keys = db.NewCache(d, func(ctx context.Context, id string) (Key, error) {
		return db.One(ctx, d, columns, selectKeys+` WHERE k.id = $1`, id)
	})
	return s
}

const (
	organization = `COALESCE(k.organization, r.organization)`
	selectKeys   = `SELECT k.id, k.uid, k.kind, k.tenant, ` + organization + `, COALESCE(k.realm, ''), COALESCE(k.app, ''), k.sealed, k.made
		FROM access_keys k LEFT JOIN realms r ON r.id = k.realm`
)

func columns(k *Key) []any {
	return []any{&k.ID, &k.UID, &k.Kind, &k.Organization.Tenant, &k.Organization.ID, &k.Realm, &k.App, &k.sealed, db.Time(&k.Made)}
}

// Get returns a key, or [db.ErrNotFound].
func (s *Store) Get(ctx context.Context, id string) (Key, error) { return s.keys.Get(ctx, id) }

// Find is [Store.Get] for the key that a request names.
func (s *Store) Find(ctx context.Context, id string, kind Kind) (Key, error) {
	k, err := s.Get(ctx, id)
	if errors.Is(err, db.ErrNotFound) || (err == nil && k.Kind != kind) {
		return Key{}, refusal.UnknownAccessKey.Because("no %s key has that id", kind)
	}
	return k, err
}

// List returns the keys in a scope, of one kind or if that is empty of both.
func (s *Store) List(ctx context.Context, scope orgs.Scope, kind Kind, q db.Query) (db.Page[Key], error) {
	w := scope.Where("k.tenant", organization)
	w.Is("k.kind", string(kind))
	w.Search("k.search", q)
	return db.List(ctx, s.db, columns, selectKeys, w, "k.search, k.id", q)
}

// Save creates a key, or changes its secret, organization or app. The caller has checked what it refers to.
func (s *Store) Save(ctx context.Context, k Key) error {
	if err := field.Key("id", k.ID); err != nil {
		return err
	}
	if k.UID = secret.New(); k.Kind == Launch {
		k.Organization.ID = ""
	}
	return s.db.Change(ctx, func(ctx context.Context) error {
		return s.db.Exec(ctx, `INSERT INTO access_keys (id, uid, kind, tenant, organization, realm, app, sealed, made, search)
			VALUES ($1, $2, $3, $4, NULLIF($5, ''), NULLIF($6, ''), NULLIF($7, ''), $8, $9, $10) ON CONFLICT (id) DO UPDATE
			SET organization = excluded.organization, realm = excluded.realm, app = excluded.app, sealed = $8, made = $9, search = $10`,
			append(columns(&k), db.Searchable(k.ID, k.App, k.Realm))...)
	})
}

// Delete removes a key, and the test takers who were launched with it.
func (s *Store) Delete(ctx context.Context, id string) error {
	return s.db.Change(ctx, func(ctx context.Context) error { return s.db.Exec(ctx, `DELETE FROM access_keys WHERE id = $1`, id) })
}
