package secret_test

import (
	"net/url"
	"testing"

	"github.com/hallpass-sso/hallpass/internal/platform/secret"
	"github.com/hallpass-sso/hallpass/internal/testing/must"
	"github.com/hallpass-sso/hallpass/internal/testing/teststore"
)

// Stored hashes depend on this: it is SHA-256 of "abc", from FIPS 180-2, in unpadded base64url.
func TestTheHashNeverChanges(t *testing.T) {
	t.Parallel()
	must.Equal(t, "hash", secret.Sum("abc"), "ungWv48Bz-pBQUDeXa4iI7ADYaOWF3qctBD_YfIAFa0")
}

func TestAHashMatchesOnlyItsSecret(t *testing.T) {
	t.Parallel()
	own := secret.New()
	hash := secret.Sum(own)
	for offered, want := range map[string]bool{own: true, secret.New(): false, string(hash): false, "": false} {
		must.Equal(t, offered, hash.Matches(offered), want)
	}
	must.Equal(t, "the zero hash", secret.Hash("").Matches(""), false)
}

func TestAWrappedValueOpensOnlyUnchangedAndUnderItsLabel(t *testing.T) {
	t.Parallel()
	ring, value := teststore.Open(t).Keyring(), []string{"Zoë", "a&b"}
	wrapped, err := secret.Wrap(ring, "login", value)
	must.OK(t, err)
	must.Equal(t, "escaped for a URL", url.QueryEscape(wrapped), wrapped)
	got, err := secret.Unwrap[[]string](ring, "login", wrapped)
	must.OK(t, err)
	must.Equal(t, "value", got, value)

	for name, c := range map[string]struct{ label, wrapped string }{
		"another label": {"logout", wrapped},
		"shortened":     {"login", wrapped[4:]},
		"not base64":    {"login", "!" + wrapped},
		"empty":         {"login", ""},
	} {
		if got, err := secret.Unwrap[[]string](ring, c.label, c.wrapped); err == nil {
			t.Errorf("%s: got %q", name, got)
		}
	}
}
