package hostkeys_test

import (
	"crypto/x509"
	"testing"

	"golang.org/x/sync/errgroup"

	"github.com/hallpass-sso/hallpass/internal/platform/db"
	"github.com/hallpass-sso/hallpass/internal/registry/hostkeys"
	"github.com/hallpass-sso/hallpass/internal/testing/must"
	"github.com/hallpass-sso/hallpass/internal/testing/testgate"
)

func TestNodesThatStartAtOnceHaveTheSameSealedKeys(t *testing.T) {
	t.Parallel()
	g := testgate.Start(t)
	before, err := g.HostKeys.Public(t.Context())
	must.OK(t, err)
	must.Equal(t, "keys before any node serves SFTP", before, nil)

	var starting errgroup.Group
	var public [2][]byte
	for node := range public {
		starting.Go(func() error {
			signers, err := (&hostkeys.Store{DB: g.DB, Keys: g.Keys}).Signers(t.Context())
			for _, s := range signers {
				public[node] = append(public[node], s.PublicKey().Marshal()...)
			}
			return err
		})
	}
	must.OK(t, starting.Wait())
	must.Equal(t, "the second node's keys", public[1], public[0])

	stored, err := db.All(t.Context(), g.DB, db.Value[[]byte], `SELECT sealed FROM host_keys`)
	must.OK(t, err)
	must.Equal(t, "stored keys", len(stored), 2)
	for _, key := range stored {
		if _, err := x509.ParsePKCS8PrivateKey(key); err == nil {
			t.Error("a key is stored in the clear")
		}
	}
}
