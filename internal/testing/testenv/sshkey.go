package testenv

import (
	"crypto/ed25519"
	"strings"
	"testing"

	"golang.org/x/crypto/ssh"

	"github.com/hallpass-sso/hallpass/internal/testing/must"
)

// SSHKey is a client's key.
type SSHKey struct {
	Signer      ssh.Signer
	Public      string // as an authorized_keys file has it
	Fingerprint string
}

// NewSSHKey makes an Ed25519 key.
func NewSSHKey(t testing.TB) SSHKey {
	t.Helper()
	_, private, err := ed25519.GenerateKey(nil)
	must.OK(t, err)
	signer, err := ssh.NewSignerFromKey(private)
	must.OK(t, err)
	return SSHKey{signer, strings.TrimSpace(string(ssh.MarshalAuthorizedKey(signer.PublicKey()))), ssh.FingerprintSHA256(signer.PublicKey())}
}
