package accounts_test

import (
	"crypto/rand"
	"crypto/rsa"
	"encoding/pem"
	"strings"
	"testing"

	"golang.org/x/crypto/ssh"

	"github.com/hallpass-sso/hallpass/internal/registry/accounts"
	"github.com/hallpass-sso/hallpass/internal/testing/must"
	"github.com/hallpass-sso/hallpass/internal/testing/testenv"
)

func TestAnSSHKeyIsReadAsPeoplePasteIt(t *testing.T) {
	t.Parallel()
	key := testenv.NewSSHKey(t)
	body := strings.Fields(key.Public)[1]
	for typed, comment := range map[string]string{
		key.Public:                            "",
		"  " + key.Public + " sis@maple \r\n": "sis@maple",
		"---- BEGIN SSH2 PUBLIC KEY ----\r\nComment: \"a long \\\r\nname\"\r\n" + body[:40] + "\r\n" + body[40:] + "\r\n---- END SSH2 PUBLIC KEY ----\r\n": "",
	} {
		got, err := accounts.ParseSSHKey("key", typed)
		must.OK(t, err)
		must.Equal(t, typed, []string{got.Fingerprint, got.Comment()}, []string{key.Fingerprint, comment})
	}
}

func TestWhatIsNotOneGoodPublicKeyIsRefused(t *testing.T) {
	t.Parallel()
	line := testenv.NewSSHKey(t).Public
	short, err := rsa.GenerateKey(rand.Reader, 1024)
	must.OK(t, err)
	weak, err := ssh.NewPublicKey(short.Public())
	must.OK(t, err)
	private, err := ssh.MarshalPrivateKey(short, "")
	must.OK(t, err)
	for typed, says := range map[string]string{
		"":                                     "must be one public key",
		line[:40]:                              "must be one public key",
		line + "\n" + line:                     "must be one public key",
		`from="10.0.0.1" ` + line:              "no options",
		string(ssh.MarshalAuthorizedKey(weak)): "at least 2048 bits",
		string(pem.EncodeToMemory(private)):    "is a private key",
	} {
		_, err := accounts.ParseSSHKey("key", typed)
		must.Say(t, err, "key: ", says)
	}
}
