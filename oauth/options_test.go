package oauth_test

import (
	"crypto/rand"
	"encoding/json"
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/coreos/go-oidc/v3/oidc"
	"github.com/go-jose/go-jose/v4"
	"github.com/go-jose/go-jose/v4/jwt"

	"github.com/hallpass-sso/hallpass/certs"
	"github.com/hallpass-sso/hallpass/internal/platform/refusal"
	"github.com/hallpass-sso/hallpass/internal/testing/must"
	"github.com/hallpass-sso/hallpass/internal/testing/testgate"
	"github.com/hallpass-sso/hallpass/oauth"
	"github.com/hallpass-sso/hallpass/roles"
)

func TestJWTAccessTokensOnES256(t *testing.T) {
	g := testgate.Start(t)
	g.Apply(`apps: [{client_id: gradebook, jwt_access_tokens: true, signing_alg: ES256}]`)
	b := g.Browser()
	tokens := g.Tokens(b, gradebook, teacher)
	ctx := oidc.ClientContext(t.Context(), &http.Client{Transport: g})
	for token, kind := range map[string]string{tokens.AccessToken: "at+jwt", tokens.IDToken: "JWT"} {
		parsed, err := jose.ParseSignedCompact(token, []jose.SignatureAlgorithm{jose.ES256})
		must.OK(t, err)
		must.Equal(t, "typ", fmt.Sprint(parsed.Signatures[0].Header.ExtraHeaders["typ"]), kind)
		payload, err := oidc.NewRemoteKeySet(ctx, g.Site.URL("/oauth/jwks")).VerifySignature(ctx, token)
		must.OK(t, err)
		var claims oauth.Claims
		must.OK(t, json.Unmarshal(payload, &claims))
		must.Equal(t, "sub", claims.Subject, g.Userinfo(tokens.AccessToken).OK().Subject)
		must.Equal(t, "rights", len(claims.Rights), 3)
		must.Equal(t, "has a name", claims.Name != "", kind == "JWT")
	}
	must.Equal(t, "lifetime", tokens.ExpiresIn, 300)
	g.Userinfo(tokens.IDToken).Fails("invalid_token", refusal.UnknownToken)
	must.Equal(t, "error", b.Get(g.Link(gradebook, "id_token_hint", tokens.AccessToken)).URL.Query().Get("error"), "invalid_request")

	forged := tokens.AccessToken[:strings.LastIndex(tokens.AccessToken, ".")] + ".AAAA"
	g.Userinfo(forged).Fails("invalid_token", refusal.UnknownToken)
	g.As(gradebook, "/oauth/revoke", "token", forged).OK()
	g.Userinfo(tokens.AccessToken).OK()
	g.As(gradebook, "/oauth/revoke", "token", tokens.AccessToken).OK()
	g.Userinfo(tokens.AccessToken).Fails("invalid_token", refusal.UnknownToken)

	_, err := g.TryApply(`apps: [{client_id: gradebook, access_token_seconds: 3600}]`, false)
	must.Say(t, err, "from 60 to 900")
}

func TestAnAppChoosesItsLifetimesAndWhoMayEnter(t *testing.T) {
	g := testgate.Start(t)
	dev := g.NewAdmin("dev", "", roles.Developer)
	g.Apply(`apps: [{client_id: gradebook, developer: dev}]`)
	dev.Open("/apps/gradebook/tokens").Click("Save", "required_right", "READ_GENERAL", "access_token_seconds", "120", "offline_days", "1").Shows("Saved")
	b := g.Browser()
	portal := g.Visit(b, gradebook, testgate.Person("pupil", "Student")).Refuses(refusal.RightRequired).Click("See your apps")
	must.Equal(t, "a tile", strings.Contains(portal.Words(".tile"), "Gradebook"), false)

	tokens := g.Tokens(g.Browser(), gradebook, teacher, "scope", "offline_access")
	g.Clock.Advance(2 * time.Minute)
	g.Userinfo(tokens.AccessToken).Fails("invalid_token", refusal.TokenExpired)
	g.Clock.Advance(23 * time.Hour)
	tokens = g.Refresh(gradebook, tokens.RefreshToken).OK()
	g.Clock.Advance(time.Hour)
	must.Equal(t, "error", g.Refresh(gradebook, tokens.RefreshToken).Error, "invalid_grant")
}

func TestTheNextLoginUpdatesTheRolesOnLiveTokens(t *testing.T) {
	g := testgate.Start(t)
	left := g.Browser()
	offline := g.Tokens(left, gradebook, teacher, "scope", "offline_access")
	left.Get(g.Site.URL("/")).Click("Sign out")
	elsewhere := g.Tokens(g.Browser(), gradebook, teacher)

	g.Tokens(g.Browser(), gradebook, testgate.Person(teacher.NameID, "Parent"))
	offline = g.Refresh(gradebook, offline.RefreshToken).OK()
	for _, token := range []string{offline.AccessToken, elsewhere.AccessToken} {
		must.Equal(t, "roles", g.Userinfo(token).Roles, []string{"Parent"})
	}
	g.Visit(g.Browser(), gradebook, testgate.Person(teacher.NameID, "Former staff")).Refuses(refusal.NoRoleGroup)
	for _, token := range []string{offline.AccessToken, elsewhere.AccessToken} {
		g.Userinfo(token).Fails("invalid_token", refusal.NoRoleGroup)
	}
}

func TestOnlyTheOperatorMakesAResourceServer(t *testing.T) {
	g := testgate.StartSandbox(t)
	root, dev := g.NewAdmin("root", "", roles.Operator), g.NewAdmin("dev", "", roles.Developer)
	g.Apply(`apps: [{client_id: library, developer: dev}]`)
	token := g.Tokens(g.Browser(), gradebook, teacher).AccessToken
	introspect := func() testgate.Answer { return g.As(testgate.Library, "/oauth/introspect", "token", token) }
	dev.Do(`PATCH /apps/library {"resource_server":true}`).Fails(refusal.Invalid)
	must.Equal(t, "active", introspect().Active, false)

	root.Open("/apps/library").Click("Save the review", "resource_server", "on").Shows("Saved")
	must.Equal(t, "whose", introspect().ClientID, "gradebook")
	madeUp := g.NewDeveloper("dara").TestAs("Principal").AccessToken
	must.Equal(t, "a sandbox's is active", g.As(testgate.Library, "/oauth/introspect", "token", madeUp).Active, false)
	root.Do(`POST /apps/library/review {"status":"unregistered"}`).OK()
	must.Equal(t, "active", introspect().Active, false)
}

func TestPrivateKeyJWT(t *testing.T) {
	g := testgate.Start(t)
	declare := func(key jose.JSONWebKey) error {
		set, err := json.Marshal(jose.JSONWebKeySet{Keys: []jose.JSONWebKey{key}})
		must.OK(t, err)
		_, err = g.TryApply(fmt.Sprintf(`apps: [{client_id: keyed, name: Keyed, jwks: %q}]`, set), false)
		return err
	}
	must.Say(t, declare(jose.JSONWebKey{Key: g.Maple.Key.Private}), "only the public halves")
	must.OK(t, declare(jose.JSONWebKey{Key: g.Maple.Key.Private.Public()}))
	assert := func(key certs.Key, edit func(*jwt.Claims)) string {
		claims := jwt.Claims{Issuer: "keyed", Subject: "keyed", Audience: jwt.Audience{g.Site.URL("")}, ID: rand.Text(), Expiry: jwt.NewNumericDate(g.Clock.Now().Add(time.Minute))}
		edit(&claims)
		signer, err := jose.NewSigner(jose.SigningKey{Algorithm: jose.RS256, Key: key.Private}, nil)
		must.OK(t, err)
		token, err := jwt.Signed(signer).Claims(claims).Serialize()
		must.OK(t, err)
		return token
	}
	call := func(assertion string) testgate.Answer {
		return g.Call("/oauth/token", "", url.Values{
			"grant_type": {"client_credentials"}, "client_assertion": {assertion}, "client_assertion_type": {"urn:ietf:params:oauth:client-assertion-type:jwt-bearer"},
		})
	}
	good := assert(g.Maple.Key, func(*jwt.Claims) {})
	call(good).OK()
	for _, bad := range []string{
		good, "", "a.b.c",
		assert(g.Harbor.Key, func(*jwt.Claims) {}),
		assert(g.Maple.Key, func(c *jwt.Claims) { c.Issuer, c.Subject = "gradebook", "gradebook" }),
		assert(g.Maple.Key, func(c *jwt.Claims) { c.Issuer = "other" }),
		assert(g.Maple.Key, func(c *jwt.Claims) { c.Audience = jwt.Audience{"https://other.example"} }),
		assert(g.Maple.Key, func(c *jwt.Claims) { c.Audience = append(c.Audience, "https://other.example") }),
		assert(g.Maple.Key, func(c *jwt.Claims) { c.Expiry = nil }),
		assert(g.Maple.Key, func(c *jwt.Claims) { c.Expiry = jwt.NewNumericDate(g.Clock.Now().Add(-time.Hour)) }),
		assert(g.Maple.Key, func(c *jwt.Claims) { c.ID = "" }),
	} {
		call(bad).Fails("invalid_client", refusal.BadSecret)
	}
	g.As(testgate.App{ID: "keyed"}, "/oauth/token", "grant_type", "client_credentials").Fails("invalid_client", refusal.BadSecret)
}
