package accounts

import (
	"context"
	"crypto/rsa"
	"crypto/sha256"
	"encoding/hex"
	"slices"
	"strings"
	"time"

	"golang.org/x/crypto/ssh"

	"github.com/hallpass-sso/hallpass/internal/platform/db"
	"github.com/hallpass-sso/hallpass/internal/platform/field"
	"github.com/hallpass-sso/hallpass/internal/platform/text"
)

const (
	maxSSHKeys = 20
	minRSABits = 2048
	maxComment = 100
)

var sshKeyTypes = []string{
	ssh.KeyAlgoED25519, ssh.KeyAlgoECDSA256, ssh.KeyAlgoECDSA384, ssh.KeyAlgoECDSA521, ssh.KeyAlgoRSA, ssh.KeyAlgoSKED25519, ssh.KeyAlgoSKECDSA256,
}

// SSHKey lets a program use SFTP as its owner.
type SSHKey struct {
	ID          string    `json:"id"`
	Fingerprint string    `json:"fingerprint"`
	PublicKey   string    `json:"public_key" doc:"As an authorized_keys file has it."`
	Created     time.Time `json:"created"`
}

// Comment returns the words after the key, which often say where it was made.
func (k SSHKey) Comment() string {
	return strings.Join(strings.Fields(k.PublicKey)[2:], " ")
}

// ParseSSHKey reads one public key, in OpenSSH's form or in that of RFC 4716. Its errors are at
// path, and never repeat the text, which may be a private key.
func ParseSSHKey(path, typed string) (SSHKey, error) {
	if strings.Contains(typed, "PRIVATE KEY") || strings.Contains(typed, "PuTTY-User-Key-File") {
		return SSHKey{}, field.Errorf(path, "is a private key, which must stay secret; give the public one, from the file that ends in .pub")
	}
	lines := field.Lines(typed)
	if len(lines) > 2 && lines[0] == "---- BEGIN SSH2 PUBLIC KEY ----" {
		lines = []string{fromRFC4716(lines[1 : len(lines)-1])}
	}
	key, comment, options, _, err := ssh.ParseAuthorizedKey([]byte(strings.Join(lines, "\n")))
	switch {
	case err != nil || len(lines) != 1:
		return SSHKey{}, field.Errorf(path, "must be one public key, such as the line in id_ed25519.pub")
	case len(options) > 0:
		return SSHKey{}, field.Errorf(path, "must have no options before the key, since Hallpass would not enforce them")
	case !slices.Contains(sshKeyTypes, key.Type()) || isShortRSA(key):
		return SSHKey{}, field.Errorf(path, "must be an Ed25519 or ECDSA key, or an RSA key of at least %d bits", minRSABits)
	}
	sum := sha256.Sum256(key.Marshal())
	line := strings.TrimSpace(string(ssh.MarshalAuthorizedKey(key))) + " " + text.Printable(text.Clip(comment, maxComment))
	return SSHKey{ID: hex.EncodeToString(sum[:12]), Fingerprint: ssh.FingerprintSHA256(key), PublicKey: strings.TrimSpace(line)}, nil
}

// fromRFC4716 turns the lines between the markers into OpenSSH's form, or into "" if they hold no key.
func fromRFC4716(lines []string) string {
	lines = field.Lines(strings.ReplaceAll(strings.Join(lines, "\n"), "\\\n", ""))
	body := slices.DeleteFunc(lines, func(line string) bool { return strings.Contains(line, ":") })
	wire, err := text.Base64(strings.Join(body, ""))
	if err != nil {
		return ""
	}
	key, err := ssh.ParsePublicKey(wire)
	if err != nil {
		return ""
	}
	return string(ssh.MarshalAuthorizedKey(key))
}

func isShortRSA(key ssh.PublicKey) bool {
	plain, ok := key.(ssh.CryptoPublicKey)
	if !ok {
		return false
	}
	public, ok := plain.CryptoPublicKey().(*rsa.PublicKey)
	return ok && public.N.BitLen() < minRSABits
}

// CheckSSHKeys reports, at path, whether one account may have all of these.
func CheckSSHKeys(path string, keys []SSHKey) error {
	if len(keys) > maxSSHKeys {
		return field.Errorf(path, "an account can have at most %d SSH keys", maxSSHKeys)
	}
	for i, k := range keys {
		if slices.ContainsFunc(keys[:i], func(earlier SSHKey) bool { return earlier.ID == k.ID }) {
			return field.Errorf(path, "the account already has the key %s", k.Fingerprint)
		}
	}
	return nil
}

// SSHKeys returns an account's keys, the oldest first.
func (s *Credentials) SSHKeys(ctx context.Context, account string) ([]SSHKey, error) {
	return db.All(ctx, s.DB, func(k *SSHKey) []any { return []any{&k.ID, &k.Fingerprint, &k.PublicKey, db.Time(&k.Created)} },
		`SELECT id, fingerprint, public_key, created FROM ssh_keys WHERE account = $1 ORDER BY created, id`, account)
}

// SaveSSHKeys replaces an account's keys. One that it had before keeps its date.
func (s *Credentials) SaveSSHKeys(ctx context.Context, account string, keys []SSHKey) error {
	return s.DB.Transact(ctx, func(ctx context.Context) error {
		ids := make([]string, len(keys))
		for i, k := range keys {
			ids[i] = k.ID
			err := s.DB.Exec(ctx, `INSERT INTO ssh_keys (account, id, fingerprint, public_key, created) VALUES ($1, $2, $3, $4, $5)
				ON CONFLICT (account, id) DO UPDATE SET public_key = excluded.public_key`, account, k.ID, k.Fingerprint, k.PublicKey, s.now())
			if err != nil {
				return err
			}
		}
		stored, err := s.SSHKeys(ctx, account)
		for _, k := range stored {
			if err == nil && !slices.Contains(ids, k.ID) {
				err = s.DB.Exec(ctx, `DELETE FROM ssh_keys WHERE account = $1 AND id = $2`, account, k.ID)
			}
		}
		return err
	})
}
