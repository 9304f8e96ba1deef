package realms

import (
	"encoding/base64"
	"encoding/xml"
	"strings"
	"testing"
	"time"

	"golang.org/x/text/encoding/unicode"

	"github.com/hallpass-sso/hallpass/certs"
	"github.com/hallpass-sso/hallpass/internal/testing/must"
)

func pick(t *testing.T, doc, entityID string) (Provider, error) {
	t.Helper()
	m, err := ReadMetadata(t.Context(), strings.NewReader(doc))
	if err != nil {
		return Provider{}, err
	}
	return m.Pick(entityID)
}

func sample(t testing.TB) (Provider, string) {
	t.Helper()
	key, err := certs.NewKey("sample", time.Now())
	must.OK(t, err)
	p := Provider{EntityID: "École Sample", Certificates: [][]byte{key.Certificate.Raw}, RedirectURL: "https://idp.example/sso?a=1&b=2"}
	doc, err := xml.MarshalIndent(p.Descriptor(), "", " ")
	must.OK(t, err)
	return p, string(doc)
}

func TestMetadataAsPeopleSaveIt(t *testing.T) {
	want, clean := sample(t)
	utf16, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(`<?xml version="1.0" encoding="UTF-16"?>` + clean)
	must.OK(t, err)
	certificate := base64.StdEncoding.EncodeToString(want.Certificates[0])
	other := strings.Replace(clean, want.EntityID, "other", 1)
	for name, doc := range map[string]string{
		"byte-order mark":     "\ufeff" + clean,
		"UTF-16":              utf16,
		"Windows-1252":        strings.NewReplacer("É", "\xc9", "\n", "\r\n").Replace(clean),
		"a comment in front":  "\n\n<!-- from the help desk -->\n" + xml.Header + clean,
		"wrapped certificate": strings.Replace(clean, certificate, "\n\t"+certificate[:64]+" \n\t"+certificate[64:], 1),
		"no use":              strings.Replace(clean, ` use="signing"`, "", 1),
		"nested aggregate":    "<EntitiesDescriptor>" + other + "<EntitiesDescriptor>" + clean + "</EntitiesDescriptor></EntitiesDescriptor>",
	} {
		got, err := pick(t, doc, want.EntityID)
		must.OK(t, err)
		must.Equal(t, name, got, want)
	}
}

func TestUnusableMetadataSaysWhy(t *testing.T) {
	_, clean := sample(t)
	for want, doc := range map[string]string{
		"not XML":                "",
		"a web page":             "<!DOCTYPE html>\n<html lang=\"en\"><br>Sign in",
		"<Response> document":    "<Response/>",
		"unexpected EOF":         clean[:len(clean)/2],
		"2 identity providers":   "<EntitiesDescriptor>" + clean + clean + "</EntitiesDescriptor>",
		"no SAML 2.0 identity":   strings.Replace(clean, "SAML:2.0:protocol", "SAML:1.1:protocol", 1),
		"no signing certificate": strings.Replace(clean, `"signing"`, `"encryption"`, 1),
		"certificate is damaged": strings.Replace(clean, ">MII", ">AAA", 1),
		"not a web address":      strings.Replace(clean, "https://idp", "javascript://idp", 1),
		"must use https":         strings.Replace(clean, "https://idp", "http://idp", 1),
		"nested 64 deep":         "<EntityDescriptor>" + strings.Repeat("<a>", 100),
		"an app's":               strings.ReplaceAll(clean, "IDPSSO", "SPSSO"),
		"no login endpoint":      strings.ReplaceAll(clean, "HTTP-Redirect", "SOAP"),
	} {
		_, err := pick(t, doc, "")
		must.Say(t, err, want)
	}
}
