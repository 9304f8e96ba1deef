package e2e

import (
	"bytes"
	"crypto/x509"
	"encoding/xml"
	"fmt"
	"os"
	"os/exec"
	"regexp"
	"strings"
	"testing"

	"github.com/crewjam/saml"

	"github.com/hallpass-sso/hallpass/internal/platform/text"
	"github.com/hallpass-sso/hallpass/internal/saml/issuer"
	"github.com/hallpass-sso/hallpass/internal/saml/singlelogout"
	"github.com/hallpass-sso/hallpass/internal/testing/must"
	"github.com/hallpass-sso/hallpass/internal/testing/testenv"
	"github.com/hallpass-sso/hallpass/internal/testing/testgate"
	"github.com/hallpass-sso/hallpass/internal/testing/testweb"
	"github.com/hallpass-sso/hallpass/realms"
)

// The OASIS schemas import these from the W3C's site.
const catalog = `<catalog xmlns="urn:oasis:names:tc:entity:xmlns:xml:catalog">
<rewriteSystem systemIdStartString="http://www.w3.org/TR/2002/REC-xmldsig-core-20020212/" rewritePrefix="/usr/share/xml/xmltooling/"/>
<rewriteSystem systemIdStartString="http://www.w3.org/TR/2002/REC-xmlenc-core-20021210/" rewritePrefix="/usr/share/xml/xmltooling/"/>
<rewriteSystem systemIdStartString="http://www.w3.org/2001/" rewritePrefix="/usr/share/xml/xmltooling/"/>
</catalog>`

// examiner holds documents to other people's tools.
type examiner struct {
	t   *testing.T
	dir string
}

func (e examiner) run(doc string, program string, args ...string) (string, error) {
	cmd := exec.CommandContext(e.t.Context(), program, append(args, testenv.WriteFile(e.t, e.dir, "doc.xml", doc))...)
	cmd.Env = append(os.Environ(), "XML_CATALOG_FILES="+testenv.WriteFile(e.t, e.dir, "catalog.xml", catalog))
	var complaints bytes.Buffer
	cmd.Stderr = &complaints
	out, err := cmd.Output()
	if err != nil {
		err = fmt.Errorf("%s: %w\n%s\n%s", program, err, &complaints, doc)
	}
	return string(out), err
}

func (e examiner) validate(doc, schema string) error {
	xsd := testenv.Need(e.t, "opensaml-schemas", "/usr/share/xml/opensaml/saml-schema-"+schema+"-2.0.xsd")
	_, err := e.run(doc, testenv.Need(e.t, "libxml2-utils", "xmllint"), "--nonet", "--noout", "--schema", xsd)
	return err
}

// verify checks the signature on the first element with a tag.
func (e examiner) verify(doc, tag string, certificate []byte) error {
	_, err := e.run(doc, testenv.Need(e.t, "xmlsec1", "xmlsec1"), "--verify", "--enabled-key-data", "key-name", "--id-attr:ID", tag,
		"--node-xpath", "//*[local-name()='"+tag+"']/*[local-name()='Signature']", "--pubkey-cert-pem", testenv.WriteFile(e.t, e.dir, "cert.pem", text.PEM(certificate)))
	return err
}

// message checks what a page is about to post.
func (e examiner) message(p *testweb.Page, tag string, certificate []byte) string {
	e.t.Helper()
	raw, err := text.Base64(p.Find("[name^=SAML]").AttrOr("value", ""))
	must.OK(e.t, err)
	doc := string(raw)
	must.OK(e.t, e.validate(doc, "protocol"))
	must.OK(e.t, e.verify(doc, tag, certificate))
	if altered := strings.Replace(doc, "Version=", `Other="" Version=`, 1); e.validate(altered, "protocol") == nil || e.verify(altered, tag, certificate) == nil {
		e.t.Errorf("an altered %s passes too", tag)
	}
	return doc
}

func TestOurSAMLIsValidAndVerifies(t *testing.T) {
	t.Parallel()
	g, e := testgate.Start(t), examiner{t, t.TempDir()}
	b := g.Browser()
	own := func(role string) realms.Metadata {
		doc := b.Get(g.Site.URL(role + "/metadata")).Body
		must.OK(t, e.validate(doc, "metadata"))
		metadata, err := realms.ReadMetadata(t.Context(), strings.NewReader(doc))
		must.OK(t, err)
		return metadata
	}
	asProvider, err := own("/idp").Pick("")
	must.OK(t, err)
	asService, err := own("/saml").Service()
	must.OK(t, err)
	idpKey, spKey := asProvider.Certificates[0], asService.Certificates[0]

	maple := g.Maple.Provider()
	maple.RedirectURL, maple.WantsSignedRequests, maple.Logout = "", true, singlelogout.Endpoints(g.Maple.URL + "/slo")[1:]
	g.WriteMetadata("maple.xml", maple)
	g.SetMaple(`saml: {metadata_file: maple.xml}`)
	login := func() {
		page := b.Get(g.Site.URL("/?realm=maple"))
		var req saml.AuthnRequest
		must.OK(t, xml.Unmarshal([]byte(e.message(page, "AuthnRequest", spKey)), &req))
		g.Maple.Respond(issuer.Request{ID: req.ID, RelayState: strings.TrimPrefix(req.ID, "id-")}, testgate.Teacher).Post(b).Shows("Hello")
	}
	app := g.NewSAMLApp("maths", "", func(sp *saml.ServiceProvider) { sp.LogoutBindings = []string{saml.HTTPPostBinding} })
	e.message(b.Get(app.Link(func(req *saml.AuthnRequest) { req.IsPassive = new(true) })), "Response", idpKey)

	login()
	key, err := x509.MarshalPKCS8PrivateKey(app.Key)
	must.OK(t, err)
	opened, err := e.run(e.message(b.Get(app.Link()), "Response", idpKey), "xmlsec1", "--decrypt", "--privkey-der", testenv.WriteFile(t, e.dir, "key.der", string(key)))
	must.OK(t, err)
	assertion := regexp.MustCompile(`(?s)<saml:Assertion .*</saml:Assertion>`).FindString(opened)
	must.OK(t, e.validate(assertion, "assertion"))
	must.OK(t, e.verify(assertion, "Assertion", idpKey))

	e.message(b.Get(g.Site.URL("/")).Click("Sign out"), "LogoutRequest", idpKey)
	e.message(b.Get(g.Site.URL("/logout")), "LogoutRequest", spKey)
	login()
	b.Get(app.LogoutLink(app.Enter(b)))
	e.message(b.Get(g.Site.URL("/logout")), "LogoutResponse", idpKey)
}
