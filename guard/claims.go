package guard

import (
	"context"

	"github.com/hallpass-sso/hallpass/roles"
)

// Claims describes the person behind a token, under the role groups in force at the request.
type Claims struct {
	// Subject is opaque, stable and never empty. Key your users on it.
	Subject string `json:"sub"`
	// ClientID is the app to which the token was issued.
	ClientID string `json:"client_id"`

	// Tenant, Realm and Organization say where the person signed in. An organization's id is unique
	// only within its tenant.
	Tenant       string `json:"tenant"`
	Realm        string `json:"realm"`
	Organization string `json:"organization"`
	// UserID is the district's id for the person. It is unique only within the realm.
	UserID string `json:"user_id"`

	// Roles are the asserted roles that matched a role group. Each district names its own, so decide
	// by Rights.
	Roles []string `json:"roles"`
	// Rights are all that the person has, sorted.
	Rights []roles.Right `json:"rights"`

	// The names are set if the token has the scope profile and the district sent them.
	Name       string `json:"name,omitempty"`
	GivenName  string `json:"given_name,omitempty"`
	FamilyName string `json:"family_name,omitempty"`
	// Email is set if the token has the scope email and the district sent one. It is not verified.
	Email string `json:"email,omitempty"`

	// Actor is nil unless the person is made up, in a sandbox.
	Actor *Actor `json:"act,omitempty"`
}

// Actor is the developer who is testing as a made-up person (RFC 8693, section 4.1).
type Actor struct {
	Subject string `json:"sub"`
}

type claimsKey struct{}

func withClaims(ctx context.Context, c Claims) context.Context {
	return context.WithValue(ctx, claimsKey{}, c)
}

// FromContext returns the claims in the context of a request that [Guard.Require] has passed on.
// For any other context it reports false.
func FromContext(ctx context.Context) (Claims, bool) {
	c, ok := ctx.Value(claimsKey{}).(Claims)
	return c, ok
}
