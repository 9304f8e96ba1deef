package testenv

import (
	"crypto/rand"
	"crypto/rsa"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"fmt"
	"net"
	"testing"
	"time"

	"github.com/hallpass-sso/hallpass/internal/testing/must"
)

const simpleSAMLConfig = `<?php
$config = [
    'baseurlpath' => '%[1]s/',
    'certdir' => __DIR__, 'tempdir' => __DIR__, 'datadir' => __DIR__, 'metadatadir' => __DIR__,
    'secretsalt' => 'for tests', 'auth.adminpassword' => 'for tests', 'admin.checkforupdates' => false,
    'technicalcontact_email' => 'na@example.org', 'timezone' => 'UTC', 'trusted.url.domains' => null, 'logging.handler' => 'errorlog',
    'enable.saml20-idp' => true, 'module.enable' => ['exampleauth' => true, 'core' => true, 'saml' => true],
    'session.cookie.secure' => false, 'session.phpsession.savepath' => __DIR__,
    'metadata.sources' => [['type' => 'flatfile'], ['type' => 'xml', 'url' => '%[2]s']],
];`

const simpleSAMLPeople = `<?php
$config = ['people' => [
    'exampleauth:UserPass',
    'tnguyen:teacher password' => [
        'uid' => ['tnguyen'], 'displayName' => ['Thea Nguyễn'], 'mail' => ['tnguyen@school.example'],
        'eduPersonAffiliation' => ['member', 'faculty'],
    ],
]];`

const simpleSAMLProvider = `<?php
$metadata['__DYNAMIC:1__'] = ['host' => '__DEFAULT__', 'auth' => 'people', 'privatekey' => 'key.pem', 'certificate' => 'cert.pem', 'sign.logout' => true];`

// SimpleSAMLphp is a district's identity provider, written by other people.
type SimpleSAMLphp struct {
	MetadataURL string
	URL         string
}

// StartSimpleSAMLphp starts a provider at localhost that reads the gateway's own metadata. It
// knows tnguyen, whose password is "teacher password".
func StartSimpleSAMLphp(t testing.TB, gatewayURL string) SimpleSAMLphp {
	t.Helper()
	php, www := Need(t, "php-cli", "php"), Need(t, "simplesamlphp", "/usr/share/simplesamlphp/www")
	address, dir := FreeAddress(t), t.TempDir()
	url := "http://localhost:" + port(address)
	WriteFile(t, dir, "config.php", fmt.Sprintf(simpleSAMLConfig, url, gatewayURL+"/saml/metadata"))
	WriteFile(t, dir, "authsources.php", simpleSAMLPeople)
	WriteFile(t, dir, "saml20-idp-hosted.php", simpleSAMLProvider)
	WriteKeyPair(t, dir)
	Run(t, address, []string{"SIMPLESAMLPHP_CONFIG_DIR=" + dir}, php, "-d", "display_errors=0", "-S", address, "-t", www)
	return SimpleSAMLphp{MetadataURL: url + "/saml2/idp/metadata.php", URL: url}
}

// WriteKeyPair writes key.pem, and cert.pem for 127.0.0.1, and returns a pool that trusts it.
func WriteKeyPair(t testing.TB, dir string) *x509.CertPool {
	t.Helper()
	key, err := rsa.GenerateKey(rand.Reader, 2048)
	must.OK(t, err)
	template := &x509.Certificate{
		Subject: pkix.Name{CommonName: "test"}, IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1)},
		NotBefore: time.Now().Add(-time.Hour), NotAfter: time.Now().Add(time.Hour),
	}
	der, err := x509.CreateCertificate(rand.Reader, template, template, key.Public(), key)
	must.OK(t, err)
	certificate := pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: der})
	WriteFile(t, dir, "cert.pem", string(certificate))
	WriteFile(t, dir, "key.pem", string(pem.EncodeToMemory(&pem.Block{Type: "RSA PRIVATE KEY", Bytes: x509.MarshalPKCS1PrivateKey(key)})))
	pool := x509.NewCertPool()
	pool.AppendCertsFromPEM(certificate)
	return pool
}
