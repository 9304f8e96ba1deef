package sftp_test

import (
	"crypto/ed25519"
	"crypto/sha256"
	"fmt"
	"net"
	"strings"
	"testing"

	"golang.org/x/crypto/ssh"

	"github.com/hallpass-sso/hallpass/internal/admin"
	"github.com/hallpass-sso/hallpass/internal/platform/refusal"
	"github.com/hallpass-sso/hallpass/internal/registry/accounts"
	"github.com/hallpass-sso/hallpass/internal/testing/must"
	"github.com/hallpass-sso/hallpass/internal/testing/testenv"
	"github.com/hallpass-sso/hallpass/internal/testing/testgate"
	"github.com/hallpass-sso/hallpass/roles"
)

func (s server) logs(text string) {
	s.t.Helper()
	testenv.Eventually(s.t, "the log to say "+text, func() bool { return strings.Contains(s.Log.String(), text) })
}

func TestAKeySignsInOnlyItsOwnIngestionUser(t *testing.T) {
	t.Parallel()
	s, key, stranger := start(t), testenv.NewSSHKey(t), testenv.NewSSHKey(t)
	s.Apply(fmt.Sprintf(`accounts: [{username: ines, ssh_keys: [%q]}]`, key.Public))
	must.OK(t, put(s.connectWith("Ines", ssh.PublicKeys(stranger.Signer, key.Signer)), "users.csv", nil))
	must.Equal(t, "a key that was only tried first is logged", strings.Contains(s.Log.String(), stranger.Fingerprint), false)

	for username, signer := range map[string]ssh.Signer{"ivan": key.Signer, "nobody": key.Signer, "ines": stranger.Signer} {
		_, _, err := s.dial(username, ssh.PublicKeys(signer))
		must.Say(t, err, "unable to authenticate")
	}
	s.logs("no account of that name has the SSH key " + stranger.Fingerprint)

	s.Apply(`accounts: [{username: ines, roles: [Realm Administrator]}]`)
	_, banner, err := s.dial("ines", ssh.PublicKeys(key.Signer))
	must.Say(t, err, "unable to authenticate")
	must.Equal(t, banner+" names the cause", strings.Contains(banner, refusal.Forbidden.Code), true)
}

func TestAKeyEndsWithItsConnectionsWhenTheAccountIsTakenBack(t *testing.T) {
	t.Parallel()
	s, key := start(t), testenv.NewSSHKey(t)
	dev := s.NewAdmin("dev", "west/maple", roles.DistrictAdmin)
	for way, takeBack := range map[string]func(id string){
		"removing the key": func(id string) { dev.Do("DELETE /accounts/ines/ssh-keys/" + id).OK() },
		"signing out":      func(string) { dev.Do("DELETE /accounts/ines/sessions").OK() },
		"disabling": func(string) {
			dev.Do(`PATCH /accounts/ines {"disabled":true}`).OK()
			dev.Do(`PATCH /accounts/ines {"disabled":false}`).OK()
		},
		"a reset link": func(string) {
			_, token, _ := strings.Cut(testgate.Decode[admin.Link](dev.Do("POST /accounts/ines/reset")).URL, "token=")
			must.OK(t, s.Admin.SelfService().UseLink(t.Context(), token, testgate.Password, accounts.Account{}))
		},
		"deleting, and using the name again": func(string) {
			dev.Do("DELETE /accounts/ines").OK()
			s.setRole("ines", roles.IngestionUser)
		},
	} {
		t.Log(way)
		added := testgate.Decode[accounts.SSHKey](dev.Do(fmt.Sprintf(`POST /accounts/ines/ssh-keys {"public_key":%q}`, key.Public)))
		open := s.connectWith("ines", ssh.PublicKeys(key.Signer))
		takeBack(added.ID)
		must.Say(t, put(open, "users.csv", nil), "reference")
		_, _, err := s.dial("ines", ssh.PublicKeys(key.Signer))
		must.Say(t, err, "unable to authenticate")
	}
}

func TestEachKindOfHostKeyIsOfferedAndShown(t *testing.T) {
	t.Parallel()
	s := start(t)
	dev := s.NewAdmin("dev", "west/maple", roles.DistrictAdmin)
	dial := func(algorithm string) (shown ssh.PublicKey, err error) {
		_, err = ssh.Dial("tcp", s.address, &ssh.ClientConfig{
			User: "ines", Auth: []ssh.AuthMethod{ssh.Password(testgate.Password)}, HostKeyAlgorithms: []string{algorithm},
			HostKeyCallback: func(_ string, _ net.Addr, key ssh.PublicKey) error { shown = key; return nil },
		})
		return shown, err
	}
	for _, algorithm := range []string{ssh.KeyAlgoED25519, ssh.KeyAlgoECDSA256, ssh.KeyAlgoRSASHA512, ssh.KeyAlgoRSA} {
		key, err := dial(algorithm)
		must.OK(t, err)
		dev.Do("GET /host-keys").Has(ssh.FingerprintSHA256(key))
		dev.Open("/imports").Click("Nightly imports").Shows(ssh.FingerprintSHA256(key))
	}
	_, err := dial(ssh.KeyAlgoECDSA521)
	must.Say(t, err, "no common algorithm")
	s.logs("no common algorithm for host key")

	ring, err := s.Keys(t.Context())
	must.OK(t, err)
	seed := sha256.Sum256([]byte(ring.MAC("sftp host key")))
	released, err := ssh.NewPublicKey(ed25519.NewKeyFromSeed(seed[:]).Public())
	must.OK(t, err)
	dev.Do("GET /host-keys").Has(ssh.FingerprintSHA256(released))
}
