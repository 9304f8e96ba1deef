package oauth

import (
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/hallpass-sso/hallpass/internal/platform/secret"
	"github.com/hallpass-sso/hallpass/internal/testing/testenv"
)

func TestAMistypedTokenDoesNotParse(t *testing.T) {
	testenv.Seed(t)
	rapid.Check(t, func(t *rapid.T) {
		family := secret.New()
		raw := newToken(rapid.SampledFrom([]kind{kindCode, kindAccess, kindRefresh}).Draw(t, "kind"), "SESSION", family)
		if o, ok := parseOpaque(raw); !ok || o.session != "SESSION" || o.grantID() != grantID(family) {
			t.Fatalf("%s parsed as %+v", raw, o)
		}
		typo := []byte(raw)
		typo[rapid.IntRange(0, len(raw)-1).Draw(t, "at")] ^= rapid.ByteRange(1, 255).Draw(t, "flip")
		if _, ok := parseOpaque(string(typo)); ok {
			t.Fatalf("%q parsed", typo)
		}
	})
}

func FuzzToken(f *testing.F) {
	const token = "hpr.SESSION.FAMILY.RANDOM"
	testenv.Corpus(f, token+"."+checksum(token), "eyJhbGciOiJSUzI1NiJ9.eyJnaWQiOiJnIn0.c2ln")
	f.Fuzz(func(t *testing.T, raw []byte) {
		if o, ok := parseOpaque(string(raw)); ok && (o.raw != string(raw) || (strings.Count(o.raw, ".") == 2 && o.kind != kindAccess)) {
			t.Fatalf("%q was read as %+v", raw, o)
		}
	})
}
