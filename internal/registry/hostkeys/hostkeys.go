// Package hostkeys keeps the keys by which SFTP clients know the server. All nodes have the same.
package hostkeys

import (
	"context"
	"crypto"
	"crypto/ecdsa"
	"crypto/ed25519"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/rsa"
	"crypto/sha256"
	"crypto/x509"
	"fmt"
	"slices"
	"strings"

	"golang.org/x/crypto/ssh"

	"github.com/hallpass-sso/hallpass/certs"
	"github.com/hallpass-sso/hallpass/internal/platform/db"
)

const rsaBits = 3072

var generators = map[string]func() (crypto.Signer, error){
	ssh.KeyAlgoECDSA256: func() (crypto.Signer, error) { return ecdsa.GenerateKey(elliptic.P256(), rand.Reader) },
	ssh.KeyAlgoRSA:      func() (crypto.Signer, error) { return rsa.GenerateKey(rand.Reader, rsaBits) },
}

// Store keeps the ECDSA and RSA keys sealed in the database. The Ed25519 key comes from the keyring.
type Store struct {
	DB   *db.DB
	Keys func(context.Context) (*certs.Keyring, error)
}

// HostKey is the public half of a key.
type HostKey struct {
	Algorithm   string `json:"algorithm"`
	Fingerprint string `json:"fingerprint"`
	PublicKey   string `json:"public_key" doc:"As a known_hosts file has it, after the host's name."`
}

type storedKey struct {
	algorithm string
	sealed    []byte
}

func label(algorithm string) string { return "host key " + algorithm }

func (s *Store) stored(ctx context.Context) ([]storedKey, error) {
	return db.All(ctx, s.DB, func(k *storedKey) []any { return []any{&k.algorithm, &k.sealed} }, `SELECT algorithm, sealed FROM host_keys ORDER BY algorithm`)
}

// Signers returns the keys, and makes those that there are not yet.
func (s *Store) Signers(ctx context.Context) ([]ssh.Signer, error) {
	stored, err := s.stored(ctx)
	if err != nil {
		return nil, err
	}
	for algorithm := range generators {
		if slices.ContainsFunc(stored, func(k storedKey) bool { return k.algorithm == algorithm }) {
			continue
		}
		if err := s.generate(ctx, algorithm); err != nil {
			return nil, err
		}
	}
	return s.open(ctx)
}

// generate stores a new key, unless another node is quicker.
func (s *Store) generate(ctx context.Context, algorithm string) error {
	ring, err := s.Keys(ctx)
	if err != nil {
		return err
	}
	key, err := generators[algorithm]()
	if err != nil {
		return err
	}
	der, err := x509.MarshalPKCS8PrivateKey(key)
	if err != nil {
		return err
	}
	return s.DB.Exec(ctx, `INSERT INTO host_keys (algorithm, sealed) VALUES ($1, $2) ON CONFLICT DO NOTHING`, algorithm, ring.Seal(der, label(algorithm)))
}

func (s *Store) open(ctx context.Context) ([]ssh.Signer, error) {
	stored, err := s.stored(ctx)
	if err != nil || len(stored) == 0 {
		return nil, err
	}
	ring, err := s.Keys(ctx)
	if err != nil {
		return nil, err
	}
	// Clients have pinned this key, so its derivation must never change.
	seed := sha256.Sum256([]byte(ring.MAC("sftp host key")))
	derived, err := ssh.NewSignerFromKey(ed25519.NewKeyFromSeed(seed[:]))
	if err != nil {
		return nil, err
	}
	signers := []ssh.Signer{derived}
	for _, k := range stored {
		signer, err := k.unseal(ring)
		if err != nil {
			return nil, fmt.Errorf("the %s host key: %w", k.algorithm, err)
		}
		signers = append(signers, signer)
	}
	return signers, nil
}

func (k storedKey) unseal(ring *certs.Keyring) (ssh.Signer, error) {
	der, err := ring.Unseal(k.sealed, label(k.algorithm))
	if err != nil {
		return nil, err
	}
	key, err := x509.ParsePKCS8PrivateKey(der)
	if err != nil {
		return nil, err
	}
	return ssh.NewSignerFromKey(key)
}

// Public returns the public keys. There are none until a node has served SFTP.
func (s *Store) Public(ctx context.Context) ([]HostKey, error) {
	signers, err := s.open(ctx)
	keys := make([]HostKey, len(signers))
	for i, signer := range signers {
		public := signer.PublicKey()
		keys[i] = HostKey{public.Type(), ssh.FingerprintSHA256(public), strings.TrimSpace(string(ssh.MarshalAuthorizedKey(public)))}
	}
	return keys, err
}
