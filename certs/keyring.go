// Package certs keeps Hallpass's own keys.
//
// The first node to start makes them. They live in the database, so every node has the same
// ones, sealed with AES-GCM under a master key that the database never sees.
package certs

import (
	"context"
	"crypto/cipher"
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"encoding/base64"
	"encoding/binary"
	"errors"
	"time"

	"github.com/jonboulle/clockwork"

	"github.com/hallpass-sso/hallpass/internal/platform/db"
	"github.com/hallpass-sso/hallpass/internal/platform/secret"
)

// Config is what [Open] needs. Only the gateway can fill it, so its fields may change.
type Config struct {
	DB    *db.DB
	Clock clockwork.Clock

	// MasterKey is 32 bytes in base64. If it is empty the key is in the file master.key in
	// Dir, which is made along with the first keys.
	MasterKey string
	Dir       string
}

// Keyring gives access to the deployment's signing keys, and seals secrets under its master key.
type Keyring struct {
	c      Config
	sets   *db.Cache[Purpose, Set]
	macKey []byte
	master cipher.AEAD
}

// Purpose is the one thing that a key is for, so a signature made in one role is worthless in another.
type Purpose string

// The purposes.
const (
	OIDC      Purpose = "oidc"     // signs tokens with RS256
	OIDCCurve Purpose = "oidc-ec"  // signs tokens with ES256
	SP        Purpose = "saml-sp"  // signs our SAML requests, and decrypts assertions
	IDP       Purpose = "saml-idp" // signs the built-in provider's assertions

	purposeMAC Purpose = "mac"
)

// storedKey is a row of the table keys.
type storedKey struct {
	id          string
	purpose     Purpose
	sealed      []byte
	certificate []byte
	state       State
	since       time.Time
}

// label binds a sealed key to its row, so that rows cannot be swapped.
func (k storedKey) label() string { return k.id + " " + string(k.purpose) }

func columns(k *storedKey) []any {
	return []any{&k.id, &k.purpose, &k.sealed, &k.certificate, &k.state, db.Time(&k.since)}
}

func readKeys(ctx context.Context, d *db.DB) ([]storedKey, error) {
	return db.All(ctx, d, columns, `SELECT id, purpose, sealed, certificate, state, since FROM keys`)
}

// Open checks the master key against the keys, making them first if the database has none.
func Open(ctx context.Context, c Config) (*Keyring, error) {
	k := &Keyring{c: c}
	k.sets = db.NewCache(c.DB, k.loadSet)
	stored, err := readKeys(ctx, c.DB)
	if err == nil && len(stored) == 0 {
		err = c.DB.Change(ctx, func(ctx context.Context) error {
			if stored, err = readKeys(ctx, c.DB); err != nil || len(stored) > 0 {
				return err // another node was quicker
			}
			stored, err = k.createKeys(ctx)
			return err
		})
	}
	if err == nil {
		k.master, err = masterKey(c)
	}
	if err != nil {
		return nil, err
	}
	for _, row := range stored {
		private, err := k.Unseal(row.sealed, row.label())
		if err != nil {
			return nil, errors.New("the master key does not open this database's keys; " + masterKeyAdvice)
		}
		if row.purpose == purposeMAC {
			k.macKey = private
		}
	}
	return k, nil
}

func (k *Keyring) createKeys(ctx context.Context) (_ []storedKey, err error) {
	if err = ensureMasterKey(k.c); err == nil {
		k.master, err = masterKey(k.c)
	}
	for _, p := range []Purpose{OIDC, OIDCCurve, SP, IDP, purposeMAC} {
		if err == nil {
			err = k.add(ctx, p, Current)
		}
	}
	if err != nil {
		return nil, err
	}
	return readKeys(ctx, k.c.DB)
}

func (k *Keyring) add(ctx context.Context, p Purpose, state State) (err error) {
	row := storedKey{id: secret.New(), purpose: p, state: state, since: k.c.Clock.Now()}
	private := make([]byte, sha256.Size)
	if p == purposeMAC {
		rand.Read(private)
	} else if private, row.certificate, err = generate("Hallpass "+string(p), row.since, p == OIDCCurve); err != nil {
		return err
	}
	row.sealed = k.Seal(private, row.label())
	return k.c.DB.Exec(ctx, `INSERT INTO keys (id, purpose, sealed, certificate, state, since) VALUES ($1, $2, $3, $4, $5, $6)`, columns(&row)...)
}

func (k *Keyring) open(row storedKey) (Key, error) {
	private, err := k.Unseal(row.sealed, row.label())
	if err != nil {
		return Key{}, err
	}
	return parse(row.id, private, row.certificate)
}

// MAC returns a value, safe in URLs, that only this deployment can derive from parts. The
// first part says what the value is for. The key behind it never changes.
func (k *Keyring) MAC(parts ...string) string {
	mac := hmac.New(sha256.New, k.macKey)
	for _, part := range parts {
		mac.Write(append(binary.AppendUvarint(nil, uint64(len(part))), part...))
	}
	return base64.RawURLEncoding.EncodeToString(mac.Sum(nil))
}

// Seal encrypts a secret that must be read back. The label says whose it is, and must be the
// same when it is opened.
func (k *Keyring) Seal(plain []byte, label string) []byte {
	return k.master.Seal(nil, nil, plain, []byte(label)) //nolint:gosec // this AEAD draws its own nonce
}

// Unseal reverses [Keyring.Seal].
func (k *Keyring) Unseal(sealed []byte, label string) ([]byte, error) {
	return k.master.Open(nil, nil, sealed, []byte(label))
}
