package text

import (
	"crypto/x509"
	"encoding/pem"
	"errors"
	"regexp"
	"strings"
	"unicode"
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

// PEM is the reverse of [Certificates], for one or none.
func PEM(der []byte) string {
	if der == nil {
		return ""
	}
	return string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: der}))
}

// Printable keeps s from steering a terminal.
func Printable(s string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsPrint(r) {
			return r
		}
		return ' '
	}, s)
}
