package singlelogout_test

import (
	"encoding/base64"
	"net/http"
	"net/url"
	"testing"

	"github.com/hallpass-sso/hallpass/internal/platform/refusal"
	"github.com/hallpass-sso/hallpass/internal/saml/singlelogout"
	"github.com/hallpass-sso/hallpass/internal/testing/testenv"
)

func FuzzRead(f *testing.F) {
	testenv.Corpus(f, `<LogoutRequest xmlns="urn:oasis:names:tc:SAML:2.0:protocol" ID="a" Version="2.0" IssueInstant="2026-08-15T07:55:00Z">
		<Issuer xmlns="urn:oasis:names:tc:SAML:2.0:assertion">https://app.example</Issuer></LogoutRequest>`)
	f.Fuzz(func(t *testing.T, message []byte) {
		form := url.Values{"SAMLRequest": {base64.StdEncoding.EncodeToString(message)}}
		for _, r := range []*http.Request{
			{Method: http.MethodPost, URL: &url.URL{}, Form: form, PostForm: form}, {Method: http.MethodGet, URL: &url.URL{RawQuery: form.Encode()}, Form: form},
		} {
			if _, err := singlelogout.Read(r); refusal.Undecided(err) {
				t.Fatalf("bad input passes for our fault: %v", err)
			}
		}
	})
}
