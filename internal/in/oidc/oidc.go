// Package oidc is Hallpass as an OpenID Connect relying party: the way in for districts whose
// provider is Google, Entra ID or another that speaks that.
//
// Each realm has a redirect URI of its own, so that one realm's provider cannot have a code from
// another's sent to its token endpoint (RFC 9700, section 4.4.2.2).
package oidc

import (
	"context"
	"errors"
	"net/http"
	"net/url"
	"slices"

	"github.com/coreos/go-oidc/v3/oidc"
	"golang.org/x/oauth2"

	"github.com/hallpass-sso/hallpass/internal/core/login"
	"github.com/hallpass-sso/hallpass/internal/platform/refusal"
	"github.com/hallpass-sso/hallpass/internal/platform/web"
	"github.com/hallpass-sso/hallpass/realms"
)

const (
	callbackRoute = realms.CallbackRoute + "{realm}"
	maxAnswer     = 1 << 20 // bytes of any answer from a provider
)

// relyingParty sends authentication requests and redeems their codes.
type relyingParty struct {
	*login.Flow
	client      *http.Client
	discoveries discoveries
}

// Mount adds the route.
func (p *relyingParty) Mount(rt *web.Router) {
	rt.Page("GET "+callbackRoute, func(w http.ResponseWriter, r *http.Request) error {
		return p.Receive(w, r, r.Form.Get("state"), func(a login.Attempt) (login.Answer, error) {
			if a.Realm.OIDC == nil || a.Realm.ID != r.PathValue("realm") {
				return login.Answer{}, refusal.RequestMismatch.Because("the answer came to the redirect URI of realm %q", r.PathValue("realm"))
			}
			return p.redeem(oidc.ClientContext(r.Context(), p.client), a, r.Form)
		})
	})
}

// A login's nonce and PKCE verifier are derived from its id, and so need no storing.
func (p *relyingParty) nonce(a login.Attempt) string    { return p.Keys.MAC("nonce", a.ID) }
func (p *relyingParty) verifier(a login.Attempt) string { return p.Keys.MAC("pkce", a.ID) }

func (p *relyingParty) config(realm realms.Realm, provider *oidc.Provider) *oauth2.Config {
	return &oauth2.Config{
		ClientID: realm.OIDC.ClientID, Endpoint: provider.Endpoint(), RedirectURL: p.Site.URL(realms.CallbackRoute + realm.ID),
		Scopes: slices.Concat([]string{oidc.ScopeOpenID, "profile", "email"}, realm.OIDC.Scopes),
	}
}

// Send takes the browser to the realm's provider. The state is the login's id.
func (p *relyingParty) Send(w http.ResponseWriter, r *http.Request, a login.Attempt) error {
	provider, err := p.discover(r.Context(), a.Realm.OIDC.Issuer)
	if err != nil {
		return err
	}
	options := []oauth2.AuthCodeOption{oidc.Nonce(p.nonce(a)), oauth2.S256ChallengeOption(p.verifier(a))}
	if prompt := "login"; a.Force {
		if a.Realm.OIDC.Issuer == realms.GoogleIssuer {
			prompt = "select_account" // Google does not know the other
		}
		options = append(options, oauth2.SetAuthURLParam("prompt", prompt))
	}
	web.Redirect(w, p.config(a.Realm, provider).AuthCodeURL(a.ID, options...))
	return nil
}

func (p *relyingParty) redeem(ctx context.Context, a login.Attempt, params url.Values) (login.Answer, error) {
	rule := a.Realm.OIDC
	if params.Has("error") {
		return login.Answer{}, refusal.ProviderError.Because("the provider answered with an error").
			Compare("Answer", "a code", params.Get("error")+" "+params.Get("error_description"))
	}
	if params.Has("iss") && params.Get("iss") != rule.Issuer {
		return login.Answer{}, refusal.IssuerMismatch.Because("another issuer answered").Compare("Issuer", rule.Issuer, params.Get("iss"))
	}
	provider, err := p.discover(ctx, rule.Issuer)
	if err != nil {
		return login.Answer{}, err
	}
	token, err := p.exchange(ctx, a, provider, params.Get("code"))
	if err != nil {
		return login.Answer{}, err
	}
	raw, _ := token.Extra("id_token").(string)
	id, err := provider.Verifier(&oidc.Config{ClientID: rule.ClientID, Now: p.Clock.Now}).Verify(ctx, raw)
	switch {
	case err != nil:
		return login.Answer{}, refusal.BadIDToken.Because("%w", err)
	case id.Nonce != p.nonce(a):
		return login.Answer{}, refusal.RequestMismatch.Because("the ID token has another login's nonce")
	}
	said, err := collectClaims(ctx, provider, token, id)
	if err != nil {
		return login.Answer{}, err
	}
	answer := said.answer(id.Subject)
	return answer, checkRequiredClaim(rule, answer.Asserted)
}

func (p *relyingParty) exchange(ctx context.Context, a login.Attempt, provider *oidc.Provider, code string) (*oauth2.Token, error) {
	config := p.config(a.Realm, provider)
	secret, err := a.Realm.OpenSecret(p.Keys)
	if err != nil {
		return nil, err
	}
	config.ClientSecret = secret
	token, err := config.Exchange(ctx, code, oauth2.VerifierOption(p.verifier(a)))
	// Only the error's name and description go on: its body may quote the request.
	if refused, ok := errors.AsType[*oauth2.RetrieveError](err); ok {
		cause := refusal.ProviderDown
		if refused.ErrorCode == "invalid_grant" {
			cause = refusal.ProviderError
		}
		return nil, cause.Because("the token endpoint refused the code").Compare("Answer", "tokens", refused.Response.Status+" "+refused.ErrorCode+" "+refused.ErrorDescription)
	}
	if err != nil {
		return nil, refusal.ProviderDown.Because("the token endpoint: %w", err)
	}
	return token, nil
}
