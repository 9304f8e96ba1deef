package oauth

import (
	"cmp"
	"context"
	"errors"
	"net/url"
	"time"

	"github.com/ory/fosite"

	"github.com/hallpass-sso/hallpass/internal/platform/refusal"
	"github.com/hallpass-sso/hallpass/internal/platform/secret"
)

// This file is fosite's storage and token strategy, over an [exchange]. What fosite calls a
// signature is the whole token here, since hashing it is the grant's business.

func (x *exchange) refuse(ours, theirs error) error {
	x.refused = ours
	return theirs
}

// present makes the grant behind a code or refresh token the exchange's own.
func (x *exchange) present(ctx context.Context, raw string, k kind) error {
	if x.raw == raw && x.kind == k {
		return nil
	}
	p, err := x.lookUp(ctx, raw, k)
	if err == nil && p.entry.Value.App != x.client.app.ClientID {
		err = refusal.UnknownToken.Because("it was issued to the app %q", p.entry.Value.App)
	} else if err == nil && p.entry.Value.Dialect != x.style.Route {
		err = refusal.UnknownToken.Because("it belongs to the token endpoint that goes with %s", cmp.Or(p.entry.Value.Dialect, "/oauth/authorize"))
	}
	if err != nil {
		return x.refuse(err, fosite.ErrNotFound)
	}
	x.presented, x.family = p, p.grant
	return nil
}

// original rebuilds as much of the authorization request as fosite checks against.
func (x *exchange) original() fosite.Requester {
	g := &x.entry.Value
	return &fosite.Request{
		ID: x.grantID(), Client: x.client, Session: noSession{}, RequestedScope: g.Scopes, GrantedScope: g.Scopes,
		Form: url.Values{"redirect_uri": {g.Code.RedirectURI}, "code_challenge": {g.Code.Challenge}, "code_challenge_method": {"S256"}},
	}
}

func (x *exchange) generate(k kind) (token, signature string, err error) {
	token = newToken(k, x.entry.Value.Session, x.family)
	return token, token, nil
}

func (x *exchange) endGrant(ctx context.Context) error {
	if !x.entry.Found() {
		return nil
	}
	if err := x.entry.Delete(ctx, x.c.KV); err != nil {
		return x.refuse(err, err)
	}
	return nil
}

// Clients.

func (x *exchange) GetClient(context.Context, string) (fosite.Client, error) { return x.client, nil }

// Codes.

func (x *exchange) AuthorizeCodeSignature(_ context.Context, token string) string { return token }

func (x *exchange) GenerateAuthorizeCode(context.Context, fosite.Requester) (token, signature string, err error) {
	return x.generate(kindCode)
}

func (x *exchange) CreateAuthorizeCodeSession(_ context.Context, raw string, request fosite.Requester) error {
	g, form := &x.entry.Value, request.GetRequestForm()
	g.Scopes = knownScopes(request.GetRequestedScopes())
	g.Code = code{
		Hash: secret.Sum(raw), Expires: x.now.Add(codeLifetime),
		RedirectURI: form.Get("redirect_uri"), Challenge: form.Get("code_challenge"), Nonce: form.Get("nonce"),
	}
	// The grant stays a little longer than its code, so that a late app is told that it is late.
	g.Expires = g.Code.Expires.Add(codeLifetime)
	return nil
}

func (x *exchange) GetAuthorizeCodeSession(ctx context.Context, raw string, _ fosite.Session) (fosite.Requester, error) {
	if err := x.present(ctx, raw, kindCode); err != nil {
		return nil, err
	}
	switch c := x.entry.Value.Code; {
	case !c.Hash.Matches(raw):
		return nil, x.refuse(refusal.UnknownToken.Because("it is not its grant's code"), fosite.ErrNotFound)
	case c.Used:
		return x.original(), x.refuse(refusal.TokenReused.Because("the code was redeemed before"), fosite.ErrInvalidatedAuthorizeCode)
	}
	return x.original(), nil
}

func (x *exchange) ValidateAuthorizeCode(context.Context, fosite.Requester, string) error {
	if late := x.now.Sub(x.entry.Value.Code.Expires); late >= 0 {
		return x.refuse(refusal.TokenExpired.Because("the code expired %s ago", late.Round(time.Second)), fosite.ErrTokenExpired)
	}
	return nil
}

func (x *exchange) InvalidateAuthorizeCodeSession(context.Context, string) error {
	c := &x.entry.Value.Code
	*c = code{Hash: c.Hash, Used: true}
	return nil
}

// PKCE. The challenge comes and goes with the code.

func (x *exchange) CreatePKCERequestSession(context.Context, string, fosite.Requester) error {
	return nil
}

func (x *exchange) DeletePKCERequestSession(context.Context, string) error { return nil }

func (x *exchange) GetPKCERequestSession(context.Context, string, fosite.Session) (fosite.Requester, error) {
	return x.original(), nil
}

// Access tokens.

func (x *exchange) AccessTokenSignature(_ context.Context, token string) string { return token }

func (x *exchange) GenerateAccessToken(ctx context.Context, _ fosite.Requester) (token, signature string, err error) {
	if !x.client.app.JWT {
		return x.generate(kindAccess)
	}
	if token, err = x.accessJWT(ctx); err != nil {
		return "", "", x.refuse(err, err)
	}
	return token, token, nil
}

func (x *exchange) accessLifetime() time.Duration {
	return min(x.client.app.AccessLifetime(), x.entry.Value.Expires.Sub(x.now))
}

func (x *exchange) CreateAccessTokenSession(_ context.Context, raw string, _ fosite.Requester) error {
	x.keepAccess(raw)
	return nil
}

func (x *exchange) keepAccess(raw string) {
	x.entry.Value.addAccess(accessToken{
		Hash: secret.Sum(raw), Scopes: x.scopes, Detached: x.session == nil,
		Issued: x.now.Unix(), Expires: x.now.Add(x.accessLifetime()).Unix(),
	})
}

func (x *exchange) RevokeAccessToken(ctx context.Context, _ string) error { return x.endGrant(ctx) }

// Refresh tokens.

// keepsRefresh needs an app with a secret: without one, only rotation tells of a stolen token.
func (x *exchange) keepsRefresh() bool {
	return x.style.Refreshes && x.kind == kindRefresh && !x.client.app.Installed
}

func (x *exchange) RefreshTokenSignature(_ context.Context, token string) string { return token }

func (x *exchange) GenerateRefreshToken(context.Context, fosite.Requester) (token, signature string, err error) {
	if x.keepsRefresh() {
		return x.raw, x.raw, nil
	}
	return x.generate(kindRefresh)
}

func (x *exchange) CreateRefreshTokenSession(_ context.Context, raw, _ string, _ fosite.Requester) error {
	if !x.keepsRefresh() {
		x.entry.Value.addRefresh(raw)
	}
	return nil
}

func (x *exchange) GetRefreshTokenSession(ctx context.Context, raw string, _ fosite.Session) (fosite.Requester, error) {
	if err := x.present(ctx, raw, kindRefresh); err != nil {
		return nil, err
	}
	if _, ok := x.entry.Value.findRefresh(raw, x.now); !ok {
		return x.original(), x.refuse(refusal.TokenReused.Because("the refresh token was replaced before"), fosite.ErrInactiveToken)
	}
	return x.original(), nil
}

// ValidateRefreshToken has nothing to add: a refresh token lasts as long as its grant.
func (x *exchange) ValidateRefreshToken(context.Context, fosite.Requester, string) error { return nil }

func (x *exchange) RotateRefreshToken(_ context.Context, _, raw string) error {
	if !x.keepsRefresh() {
		x.entry.Value.spend(raw, x.now)
	}
	return nil
}

func (x *exchange) DeleteRefreshTokenSession(ctx context.Context, _ string) error {
	return x.endGrant(ctx)
}

func (x *exchange) RevokeRefreshToken(ctx context.Context, _ string) error { return x.endGrant(ctx) }

// The interfaces also demand what only handlers that we do not mount would call.

func (x *exchange) GetAccessTokenSession(context.Context, string, fosite.Session) (fosite.Requester, error) {
	return nil, errors.ErrUnsupported
}

func (x *exchange) ValidateAccessToken(context.Context, fosite.Requester, string) error {
	return errors.ErrUnsupported
}

func (x *exchange) DeleteAccessTokenSession(context.Context, string) error {
	return errors.ErrUnsupported
}

func (x *exchange) ClientAssertionJWTValid(context.Context, string) error {
	return errors.ErrUnsupported
}

func (x *exchange) SetClientAssertionJWT(context.Context, string, time.Time) error {
	return errors.ErrUnsupported
}
