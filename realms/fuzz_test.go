package realms_test

import (
	"bytes"
	"testing"

	"github.com/hallpass-sso/hallpass/internal/testing/testenv"
	"github.com/hallpass-sso/hallpass/realms"
)

func FuzzMetadata(f *testing.F) {
	testenv.Corpus(f, testenv.Sample(f, "saml/idp-metadata/okta.xml"), testenv.Sample(f, "saml/sp-metadata/gitlab.xml"))
	f.Fuzz(func(t *testing.T, document []byte) {
		m, err := realms.ReadMetadata(t.Context(), bytes.NewReader(document))
		if err != nil {
			return
		}
		if p, err := m.Pick(""); err == nil && (p.EntityID == "" || len(p.Certificates) == 0) {
			t.Fatalf("a provider that nobody could sign in at: %+v", p)
		}
		if s, err := m.Service(); err == nil && s.EntityID == "" {
			t.Fatalf("an app with no name: %+v", s)
		}
	})
}
