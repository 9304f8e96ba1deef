package load

import (
	"bytes"
	"cmp"
	"context"
	"encoding/xml"
	"fmt"
	"net/http"
	"net/http/cookiejar"
	"net/url"
	"strings"

	"github.com/PuerkitoBio/goquery"
	"github.com/crewjam/saml"
	"github.com/jonboulle/clockwork"
	"golang.org/x/oauth2"

	"github.com/hallpass-sso/hallpass/certs"
	"github.com/hallpass-sso/hallpass/internal/platform/secret"
	"github.com/hallpass-sso/hallpass/internal/platform/web"
	"github.com/hallpass-sso/hallpass/internal/saml/issuer"
	"github.com/hallpass-sso/hallpass/realms"
)

const (
	districtURL = "https://district.example" // never dialled
	maxHops     = 12
)

// District is a SAML provider within this process, which signs with RSA-2048.
type District struct {
	provider *issuer.Issuer
	Metadata string
}

// NewDistrict returns one for the gateway at a public URL.
func NewDistrict(gateway string) (*District, error) {
	site, err := web.NewSite(gateway, nil)
	if err != nil {
		return nil, err
	}
	clock := clockwork.NewRealClock()
	key, err := certs.NewKey("district", clock.Now())
	if err != nil {
		return nil, err
	}
	provider, err := issuer.New(issuer.Config{URL: districtURL, Gateway: site, Clock: clock})
	if err != nil {
		return nil, err
	}
	provider = provider.With(certs.Only(key))
	metadata, err := xml.Marshal(provider.Provider().Descriptor())
	return &District{provider, string(metadata)}, err
}

// answer signs the assertion alone, as most providers do.
func (d *District) answer(at *url.URL, user string) (web.Form, error) {
	req, err := d.provider.Read(&http.Request{Method: http.MethodGet, URL: at})
	if err != nil {
		return web.Form{}, err
	}
	draft, err := d.provider.Draft(req, realms.Asserted{NameID: user, Attributes: []realms.Attribute{
		{Name: "givenName", Values: []string{"Sam"}}, {Name: "sn", Values: []string{user}},
		{Name: "mail", Values: []string{user + "@school.example"}}, {Name: "roles", Values: []string{"Student"}},
	}}, issuer.Login{})
	if err != nil {
		return web.Form{}, err
	}
	if err := draft.MakeAssertionEl(); err != nil {
		return web.Form{}, err
	}
	response := saml.Response{
		ID: "id-" + secret.New(), InResponseTo: req.ID, Version: "2.0", IssueInstant: draft.Now, Destination: draft.ACSEndpoint.Location,
		Issuer: &draft.Assertion.Issuer, Status: saml.Status{StatusCode: saml.StatusCode{Value: saml.StatusSuccess}},
	}
	draft.ResponseEl = response.Element()
	draft.ResponseEl.AddChild(draft.AssertionEl)
	return issuer.Sign(draft)
}

// Login takes a new browser from the app's link to its tokens, with PKCE and a nonce. The realm
// is named in the link.
func (c *Client) Login(ctx context.Context, realm, user string) (Tokens, error) {
	state, verifier := secret.New(), oauth2.GenerateVerifier()
	next := web.Form{URL: web.WithQuery(c.endpoints.Authorization, url.Values{
		"client_id": {c.ID}, "redirect_uri": {c.RedirectURI}, "response_type": {"code"}, "scope": {strings.TrimSpace("openid profile email " + c.Scope)}, "state": {state}, "nonce": {state},
		"code_challenge": {oauth2.S256ChallengeFromVerifier(verifier)}, "code_challenge_method": {"S256"}, "realm": {realm}, "login_hint": {user},
	})}
	jar, err := cookiejar.New(nil)
	for hops := 0; err == nil && !strings.HasPrefix(next.URL, c.RedirectURI); hops++ {
		if next, err = c.hop(ctx, jar, next, user); hops == maxHops {
			err = fmt.Errorf("the login goes round in circles, at %s", next.URL)
		}
	}
	if err != nil {
		return Tokens{}, err
	}
	back, err := url.Parse(next.URL)
	if err != nil || back.Query().Get("state") != state || !back.Query().Has("code") {
		return Tokens{}, fmt.Errorf("the login ended at %s", next.URL)
	}
	return c.redeem(ctx, url.Values{"grant_type": {"authorization_code"}, "code": {back.Query().Get("code")}, "redirect_uri": {c.RedirectURI}, "code_verifier": {verifier}}, state)
}

// hop loads one page, and returns where its redirect or its form leads.
func (c *Client) hop(ctx context.Context, jar http.CookieJar, to web.Form, user string) (web.Form, error) {
	req, err := request(ctx, to.URL, to.Fields)
	if err != nil {
		return to, err
	}
	if c.District != nil && strings.HasPrefix(to.URL, districtURL) {
		return c.District.answer(req.URL, user)
	}
	for _, cookie := range jar.Cookies(req.URL) {
		req.AddCookie(cookie)
	}
	resp, body, err := c.send(req) //nolint:bodyclose // send has
	if err != nil {
		return to, err
	}
	jar.SetCookies(req.URL, resp.Cookies())
	address, fields := resp.Header.Get("Location"), url.Values(nil)
	if address == "" {
		if address, fields, err = c.fill(body); err != nil {
			return to, err
		}
	}
	at, err := req.URL.Parse(address)
	if err != nil {
		return to, err
	}
	return web.Form{URL: at.String(), Fields: fields}, nil
}

func (c *Client) fill(page []byte) (action string, fields url.Values, err error) {
	doc, err := goquery.NewDocumentFromReader(bytes.NewReader(page))
	if err != nil {
		return "", nil, err
	}
	form, fields := doc.Find("form").First(), url.Values{}
	for _, input := range form.Find("input[name]").EachIter() {
		name := input.AttrOr("name", "")
		fields.Set(name, cmp.Or(c.Fields.Get(name), input.AttrOr("value", "")))
	}
	return form.AttrOr("action", ""), fields, nil
}
