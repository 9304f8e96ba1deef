package compat

import (
	"crypto"
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"encoding/base64"
	"encoding/xml"
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/url"
	"os"
	"strconv"
	"strings"
	"time"

	"github.com/coreos/go-oidc/v3/oidc"
	"github.com/coreos/go-oidc/v3/oidc/oidctest"
	"github.com/crewjam/saml"
	"github.com/dghubble/oauth1"
	"github.com/go-ldap/ldap/v3"
	dsig "github.com/russellhaering/goxmldsig"

	"github.com/hallpass-sso/hallpass/internal/testing/must"
	"github.com/hallpass-sso/hallpass/internal/testing/testenv"
	"github.com/hallpass-sso/hallpass/internal/testing/testweb"
)

func (g *gateway) signer() crypto.Signer { return g.key.PrivateKey.(crypto.Signer) }

// startProvider serves the release's inputs, among them a district's metadata, and an OpenID
// provider that hands out the code as the ID token.
func (g *gateway) startProvider() {
	discovery := &oidctest.Server{PublicKeys: []oidctest.PublicKey{{PublicKey: g.signer().Public(), KeyID: "key", Algorithm: oidc.RS256}}}
	mux := http.NewServeMux()
	mux.Handle("/", discovery)
	mux.Handle("/inputs/", http.FileServer(http.Dir(g.release)))
	mux.HandleFunc("/token", func(w http.ResponseWriter, r *http.Request) {
		if _, secret, _ := r.BasicAuth(); secret != secretOf("provider") {
			http.Error(w, "the client secret is not the one that was stored", http.StatusUnauthorized)
			return
		}
		w.Header().Set("Content-Type", "application/json")
		fmt.Fprintf(w, `{"access_token": "unused", "id_token": %q}`, r.PostFormValue("code"))
	})
	provider := httptest.NewServer(mux)
	g.t.Cleanup(provider.Close)
	discovery.SetIssuer(provider.URL)
	g.providerAddress = provider.Listener.Addr().String()
}

// answerOIDC signs a person in at the OpenID provider, where the browser has arrived.
func (g *gateway) answerOIDC(b *testweb.Browser, at *testweb.Page, person login) *testweb.Page {
	g.t.Helper()
	request := at.IsAt("http://" + g.providerAddress).URL.Query()
	claims := fmt.Sprintf(`{"iss": "http://%s", "aud": "hallpass", "exp": %d, "nonce": %q, "sub": %q, "groups": [%q], "hd": "oak.example", "given_name": "Olu"}`,
		g.providerAddress, g.clock.Now().Add(time.Minute).Unix(), request.Get("nonce"), person.User, person.Role)
	answer := url.Values{"state": {request.Get("state")}, "code": {oidctest.SignIDToken(g.signer(), "key", oidc.RS256, claims)}}
	return b.Get(request.Get("redirect_uri") + "?" + answer.Encode())
}

// savedMetadata is a service provider's, as a district keeps it.
type savedMetadata saml.EntityDescriptor

func (m *savedMetadata) GetServiceProvider(_ *http.Request, entityID string) (*saml.EntityDescriptor, error) {
	if entityID != m.EntityID {
		return nil, os.ErrNotExist
	}
	return (*saml.EntityDescriptor)(m), nil
}

func (g *gateway) parseMetadata(document string) *saml.EntityDescriptor {
	g.t.Helper()
	parsed := &saml.EntityDescriptor{}
	must.OK(g.t, xml.Unmarshal([]byte(document), parsed))
	return parsed
}

// district returns a realm's SAML provider. It knows the gateway by the release's metadata.
func (g *gateway) district(realm string) *saml.IdentityProvider {
	g.t.Helper()
	site := url.URL{Scheme: "https", Host: realm + ".example", Path: "/"}
	return &saml.IdentityProvider{
		MetadataURL: *site.JoinPath("metadata"), SSOURL: *site.JoinPath("sso"), Clock: dsig.NewFakeClock(g.clock),
		Signer: g.signer(), Certificate: g.key.Leaf, SignatureMethod: dsig.RSASHA256SignatureMethod,
		ServiceProviderProvider: (*savedMetadata)(g.parseMetadata(g.SPMetadata)),
	}
}

// answerSAML signs a person in at the district, where the browser has arrived.
func (g *gateway) answerSAML(b *testweb.Browser, at *testweb.Page, person login) *testweb.Page {
	g.t.Helper()
	district := g.district(person.Realm)
	request, err := saml.NewIdpAuthnRequest(district, &http.Request{Method: http.MethodGet, URL: at.IsAt(district.SSOURL.String()).URL})
	must.OK(g.t, err)
	must.OK(g.t, request.Validate())
	attribute := func(name, value string) saml.Attribute {
		return saml.Attribute{Name: name, Values: []saml.AttributeValue{{Value: value}}}
	}
	must.OK(g.t, saml.DefaultAssertionMaker{}.MakeAssertion(request, &saml.Session{
		CreateTime: g.clock.Now(), NameID: person.User, NameIDFormat: string(saml.PersistentNameIDFormat),
		CustomAttributes: []saml.Attribute{
			attribute("givenName", "Sam"), attribute("sn", person.User), attribute("mail", person.User+"@school.example"), attribute("roles", person.Role),
		},
	}))
	form, err := request.PostBinding()
	must.OK(g.t, err)
	return b.Post("https://"+district.SSOURL.Host, form.URL, url.Values{"SAMLResponse": {form.SAMLResponse}, "RelayState": {form.RelayState}})
}

// startDirectory starts a district's LDAP server, which has one teacher.
func (g *gateway) startDirectory() {
	g.t.Helper()
	slapd := testenv.LDAP(g.t, "TLSCertificateFile "+g.release.file("inputs", "cert.pem"), "TLSCertificateKeyFile "+g.release.file("inputs", "key.pem"))
	teacher := ldap.NewAddRequest("cn=Lou Dale,"+testenv.LDAPBase, nil)
	for name, value := range map[string]string{"objectClass": "inetOrgPerson", "uid": "LDale", "sn": "Dale", "userPassword": password} {
		teacher.Attribute(name, []string{value})
	}
	group := ldap.NewAddRequest("cn=Teacher,"+testenv.LDAPBase, nil)
	group.Attribute("objectClass", []string{"groupOfNames"})
	group.Attribute("member", []string{teacher.DN})
	conn := testenv.LDAPAdmin(g.t, slapd)
	must.OK(g.t, conn.Add(teacher))
	must.OK(g.t, conn.Add(group))
	g.directoryAddress = slapd.Address
}

// launchLink has a learning system vouch for a pupil, with the launch key "lms".
func (g *gateway) launchLink(person login) string {
	g.t.Helper()
	const resource = "/external/readi/ssoRequest"
	body := "FirstName=Jo&LastName=Lund&Email=jo@school.example&READIUsername=Freshers&InternalID=" + person.User
	timestamp, mac := g.clock.Now().UTC().Format(time.RFC3339), hmac.New(sha256.New, []byte(secretOf("lms")))
	mac.Write([]byte(timestamp + "\n" + resource + "\n" + body))
	header := http.Header{}
	header.Set("READI-AccessKey", "lms")
	header.Set("READI-Timestamp", timestamp)
	header.Set("READI-RequestSignature", base64.StdEncoding.EncodeToString(mac.Sum(nil)))
	reply := g.succeed("POST "+resource+" "+body, header)
	var answer struct {
		Link string `xml:"redirectUrl"`
	}
	if err := xml.Unmarshal([]byte(reply), &answer); err != nil || answer.Link == "" {
		g.t.Fatalf("the launch key was refused: %s", reply)
	}
	return answer.Link
}

// postToWatermark sends rows with the import key "sis", and returns the path of the result.
func (g *gateway) postToWatermark(p watermarkPost) string {
	g.t.Helper()
	route := "/api/memberships/" + p.Target
	params := url.Values{
		"oauth_consumer_key": {"sis"}, "oauth_nonce": {rand.Text()}, "oauth_signature_method": {"HMAC-SHA1"},
		"oauth_timestamp": {strconv.FormatInt(g.clock.Now().Unix(), 10)},
	}
	signer := oauth1.HMACSigner{ConsumerSecret: secretOf("sis")}
	signature, err := signer.Sign("", "POST&"+url.QueryEscape(publicURL+route)+"&"+url.QueryEscape(params.Encode()))
	must.OK(g.t, err)
	params.Set("oauth_signature", signature)
	accepted := decode[struct {
		Result string `json:"public_url"`
	}](g.t, g.call("POST "+route+"?"+params.Encode()+" "+string(p.Rows), ""))
	return strings.TrimPrefix(accepted.Result, publicURL)
}
