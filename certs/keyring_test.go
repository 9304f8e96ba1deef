package certs

import (
	"bytes"
	"crypto/x509"
	"encoding/base64"
	"errors"
	"os"
	"path/filepath"
	"sync"
	"testing"

	"github.com/jonboulle/clockwork"

	"github.com/hallpass-sso/hallpass/internal/platform/db"
	"github.com/hallpass-sso/hallpass/internal/testing/must"
)

func TestKeys(t *testing.T) {
	c := Config{Dir: t.TempDir(), Clock: clockwork.NewRealClock()}
	var err, errB error
	c.DB, err = db.Open(t.Context(), db.Config{Dir: t.TempDir(), Clock: c.Clock})
	must.OK(t, err)
	defer c.DB.Close()
	var a, b *Keyring
	var wg sync.WaitGroup
	wg.Go(func() { a, err = Open(t.Context(), c) })
	wg.Go(func() { b, errB = Open(t.Context(), c) })
	wg.Wait()
	must.OK(t, errors.Join(err, errB))

	key := func(ring *Keyring, p Purpose) *x509.Certificate {
		set, err := ring.Keys(t.Context(), p)
		must.OK(t, err)
		return set.Current.Certificate
	}
	t.Run("are the same on nodes that start together", func(t *testing.T) {
		if !key(a, OIDC).Equal(key(b, OIDC)) || !key(a, SP).Equal(key(b, SP)) || a.MAC("x") != b.MAC("x") {
			t.Error("the nodes differ")
		}
	})
	t.Run("serve one purpose each", func(t *testing.T) {
		if key(a, OIDC).Equal(key(a, IDP)) || key(a, SP).Equal(key(a, IDP)) || a.MAC("ab", "c") == a.MAC("a", "bc") {
			t.Error("two purposes share a value")
		}
	})
	t.Run("are sealed at rest", func(t *testing.T) {
		stored, err := readKeys(t.Context(), c.DB)
		must.OK(t, err)
		must.Equal(t, "rows", len(stored), 5)
		for _, k := range stored {
			if _, err := x509.ParsePKCS8PrivateKey(k.sealed); err == nil || bytes.Contains(k.sealed, a.macKey) {
				t.Errorf("the %s key is in the clear", k.purpose)
			}
		}
	})
	t.Run("open with the master key alone", func(t *testing.T) {
		master, err := os.ReadFile(filepath.Join(c.Dir, masterKeyFile))
		must.OK(t, err)
		other := Config{DB: c.DB, Dir: t.TempDir(), MasterKey: string(master)}
		ring, err := Open(t.Context(), other)
		must.OK(t, err)
		must.Equal(t, "the same key", key(ring, IDP).Equal(key(a, IDP)), true)

		for key, want := range map[string]string{
			"":      "master.key is missing",
			"short": "32 bytes in base64",
			base64.StdEncoding.EncodeToString(make([]byte, 32)): "does not open",
		} {
			other.MasterKey = key
			_, err = Open(t.Context(), other)
			must.Say(t, err, want)
		}
	})
}
