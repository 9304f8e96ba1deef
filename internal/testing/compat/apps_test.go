package compat

import (
	"crypto/rand"
	"net/http"
	"net/url"
	"time"

	"github.com/crewjam/saml"
	"github.com/go-jose/go-jose/v4"
	"github.com/go-jose/go-jose/v4/jwt"
	dsig "github.com/russellhaering/goxmldsig"

	"github.com/hallpass-sso/hallpass/internal/testing/must"
	"github.com/hallpass-sso/hallpass/internal/testing/testweb"
)

const allScopes = "openid profile email roster"

type tokens struct {
	AccessToken  string `json:"access_token"`
	RefreshToken string `json:"refresh_token"`
	IDToken      string `json:"id_token"`
}

func callbackOf(app string) string { return "https://" + app + ".example/callback" }

func loginLink(app, realm, scope string) string {
	return publicURL + "/oauth/authorize?" + url.Values{
		"client_id": {app}, "redirect_uri": {callbackOf(app)}, "response_type": {"code"}, "scope": {scope}, "realm": {realm},
	}.Encode()
}

// logIn takes a person from their app's link through their realm, and returns the app's tokens.
func (g *gateway) logIn(b *testweb.Browser, person login, scope string) tokens {
	g.t.Helper()
	if person.Way == byLaunchKey {
		b.Get(g.launchLink(person))
	}
	page := b.Get(loginLink(person.App, person.Realm, scope))
	switch person.Way {
	case bySAML:
		page = g.answerSAML(b, page, person)
	case byOIDC:
		page = g.answerOIDC(b, page, person)
	case byPassword, byLDAP:
		page = typePassword(page, person.User).Click("Continue")
	}
	return g.redeem(person.App, page)
}

func typePassword(at *testweb.Page, username string) *testweb.Page {
	return at.Click("Sign in", "username", username, "password", password)
}

// redeem exchanges the code with which a browser has arrived at an app.
func (g *gateway) redeem(app string, at *testweb.Page) tokens {
	g.t.Helper()
	code := at.IsAt(callbackOf(app)).URL.Query().Get("code")
	return decode[tokens](g.t, g.postForm("/oauth/token", url.Values{
		"client_id": {app}, "grant_type": {"authorization_code"}, "code": {code}, "redirect_uri": {callbackOf(app)},
	}))
}

func (g *gateway) refresh(app, token string) tokens {
	g.t.Helper()
	return decode[tokens](g.t, g.postForm("/oauth/token", url.Values{"client_id": {app}, "grant_type": {"refresh_token"}, "refresh_token": {token}}))
}

func (g *gateway) userinfo(token string) string {
	g.t.Helper()
	return g.call("GET /oauth/userinfo", "Bearer "+token)
}

// claims checks a JWT against the keys that the release published, and returns its claims.
func (g *gateway) claims(token string) string {
	g.t.Helper()
	signed, err := jose.ParseSignedCompact(token, []jose.SignatureAlgorithm{jose.RS256, jose.ES256})
	must.OK(g.t, err)
	payload, err := signed.Verify(decode[jose.JSONWebKeySet](g.t, g.JWKS))
	if err != nil {
		g.t.Fatalf("a token is not signed with a key that the release published: %v", err)
	}
	return string(payload)
}

// appJWKS returns the keys of an app that proves itself by private_key_jwt.
func (g *gateway) appJWKS() string {
	return encode(g.t, jose.JSONWebKeySet{Keys: []jose.JSONWebKey{{Key: g.signer().Public(), KeyID: "key", Algorithm: string(jose.RS256), Use: "sig"}}})
}

func (g *gateway) clientAssertion(app string) string {
	g.t.Helper()
	signer, err := jose.NewSigner(jose.SigningKey{Algorithm: jose.RS256, Key: jose.JSONWebKey{Key: g.signer(), KeyID: "key"}}, nil)
	must.OK(g.t, err)
	assertion, err := jwt.Signed(signer).Claims(jwt.Claims{
		Issuer: app, Subject: app, Audience: jwt.Audience{publicURL}, ID: rand.Text(), Expiry: jwt.NewNumericDate(g.clock.Now().Add(time.Minute)),
	}).Serialize()
	must.OK(g.t, err)
	return assertion
}

// wiki returns the app that speaks SAML. It knows the gateway by the release's metadata.
func (g *gateway) wiki() *saml.ServiceProvider {
	g.t.Helper()
	site := url.URL{Scheme: "https", Host: "wiki.example", Path: "/"}
	return &saml.ServiceProvider{
		MetadataURL: *site.JoinPath("metadata"), AcsURL: *site.JoinPath("acs"), Clock: dsig.NewFakeClock(g.clock),
		Key: g.signer(), Certificate: g.key.Leaf, SignatureMethod: dsig.RSASHA256SignatureMethod,
		AuthnNameIDFormat: saml.UnspecifiedNameIDFormat, IDPMetadata: g.parseMetadata(g.IDPMetadata),
	}
}

// enterWiki returns what the SAML app learns of the person who is signed in.
func (g *gateway) enterWiki(b *testweb.Browser) string {
	g.t.Helper()
	app := g.wiki()
	request, err := app.MakeAuthenticationRequest(app.GetSSOBindingLocation(saml.HTTPRedirectBinding), saml.HTTPRedirectBinding, saml.HTTPPostBinding)
	must.OK(g.t, err)
	link, err := request.Redirect("", app)
	must.OK(g.t, err)
	arrived := b.Get(link.String()).Click("Continue").IsAt(app.AcsURL.String())
	posted := &http.Request{Method: http.MethodPost, URL: arrived.URL, Form: arrived.Posted, PostForm: arrived.Posted}
	assertion, err := app.ParseResponse(posted, []string{request.ID})
	if err != nil {
		g.t.Fatalf("the SAML app refuses the response: %#v", err)
	}
	learned := map[string][]string{"NameID": {assertion.Subject.NameID.Value, assertion.Subject.NameID.Format}}
	for _, statement := range assertion.AttributeStatements {
		for _, attribute := range statement.Attributes {
			for _, v := range attribute.Values {
				learned[attribute.Name] = append(learned[attribute.Name], v.Value)
			}
		}
	}
	return encode(g.t, learned)
}
