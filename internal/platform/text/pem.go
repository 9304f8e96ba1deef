package text

import (
	"crypto/x509"
	"encoding/pem"
	"errors"
	"regexp"
	"strings"
)

var indentation = regexp.MustCompile(`(?m)^[ \t]+`)

// Certificates returns the certificates in a text, in DER. They may be in PEM, indented or not,
// or there may be one in bare base64, as metadata has them. A blank text has none.
func Certificates(s string) (all [][]byte, err error) {
	if strings.TrimSpace(s) == "" {
		return nil, nil
	}
	if der, err := Base64(s); err == nil {
		all = append(all, der)
	}
	for block, rest := pem.Decode([]byte(indentation.ReplaceAllString(s, ""))); block != nil; block, rest = pem.Decode(rest) {
		all = append(all, block.Bytes)
	}
	if len(all) == 0 || len(all) < strings.Count(s, "-----BEGIN") {
		return nil, errors.New("it is not a certificate in PEM")
	}
	for _, der := range all {
		if _, err := x509.ParseCertificate(der); err != nil {
			return nil, err
		}
	}
	return all, nil
}

// PEM encodes a DER certificate as PEM. It returns "" for nil.
func PEM(der []byte) string {
	if der == nil {
		return ""
	}
	return string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: der}))
}
