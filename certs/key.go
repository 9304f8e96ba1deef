package certs

import (
	"crypto"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/rsa"
	"crypto/x509"
	"crypto/x509/pkix"
	"time"

	"github.com/hallpass-sso/hallpass/internal/platform/secret"
)

const (
	rsaBits = 2048
	// In SAML the metadata is the trust, and an expiring certificate only causes outages.
	certificateYears = 20
)

// Key is a private key with its self-signed certificate.
type Key struct {
	ID          string
	Private     crypto.Signer // on P-256 for [OIDCCurve], and else RSA
	Certificate *x509.Certificate
}

// NewKey makes a key that is stored nowhere.
func NewKey(name string, now time.Time) (Key, error) {
	private, certificate, err := generate(name, now, false)
	if err != nil {
		return Key{}, err
	}
	return parse(secret.New(), private, certificate)
}

// generate returns a new key and its certificate in DER.
func generate(name string, now time.Time, curve bool) (private, certificate []byte, err error) {
	var key crypto.Signer
	if curve {
		key, err = ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	} else {
		key, err = rsa.GenerateKey(rand.Reader, rsaBits)
	}
	if err != nil {
		return nil, nil, err
	}
	template := &x509.Certificate{
		Subject:   pkix.Name{CommonName: name},
		NotBefore: now.Add(-time.Hour),
		NotAfter:  now.AddDate(certificateYears, 0, 0),
		KeyUsage:  x509.KeyUsageDigitalSignature | x509.KeyUsageKeyEncipherment,
	}
	if certificate, err = x509.CreateCertificate(rand.Reader, template, template, key.Public(), key); err == nil {
		private, err = x509.MarshalPKCS8PrivateKey(key)
	}
	return private, certificate, err
}

func parse(id string, private, certificate []byte) (k Key, err error) {
	parsed, err := x509.ParsePKCS8PrivateKey(private)
	if signer, ok := parsed.(crypto.Signer); ok {
		k.ID, k.Private = id, signer
		k.Certificate, err = x509.ParseCertificate(certificate)
	}
	return k, err
}
