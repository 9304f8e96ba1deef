package main

import (
	"crypto/tls"
	"crypto/x509"
	"log/slog"
	"path/filepath"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/hallpass-sso/hallpass/internal/testing/must"
	"github.com/hallpass-sso/hallpass/internal/testing/testenv"
)

func TestARenewedCertificateIsUsedAndABrokenOneIsNot(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var log testenv.Output
		dir := t.TempDir()
		pair := &keyPair{certFile: filepath.Join(dir, "cert.pem"), keyFile: filepath.Join(dir, "key.pem"), log: slog.New(slog.NewTextHandler(&log, nil))}
		isTrustedLater := func(roots *x509.CertPool) {
			t.Helper()
			time.Sleep(1001 * time.Millisecond)
			served, err := pair.current(&tls.ClientHelloInfo{})
			must.OK(t, err)
			_, err = served.Leaf.Verify(x509.VerifyOptions{Roots: roots})
			must.OK(t, err)
		}
		testenv.WriteKeyPair(t, dir)
		must.OK(t, pair.load())
		renewed := testenv.WriteKeyPair(t, dir)
		isTrustedLater(renewed)

		testenv.WriteFile(t, dir, "key.pem", "half written")
		isTrustedLater(renewed)
		isTrustedLater(renewed)
		must.Equal(t, "complaints", strings.Count(log.String(), "the old one stays"), 1)
	})
}
