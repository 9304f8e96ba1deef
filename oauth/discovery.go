package oauth

import (
	"context"
	"net/http"

	"github.com/go-jose/go-jose/v4"

	"github.com/hallpass-sso/hallpass/internal/platform/web"
	"github.com/hallpass-sso/hallpass/internal/registry/apps"
)

// configuration is OpenID Connect Discovery, section 3, and RFC 8414.
type configuration struct {
	Issuer        string `json:"issuer"`
	Authorization string `json:"authorization_endpoint"`
	Token         string `json:"token_endpoint"`
	Userinfo      string `json:"userinfo_endpoint"`
	Introspection string `json:"introspection_endpoint"`
	Revocation    string `json:"revocation_endpoint"`
	EndSession    string `json:"end_session_endpoint"`
	Push          string `json:"pushed_authorization_request_endpoint"`
	Device        string `json:"device_authorization_endpoint"`
	JWKS          string `json:"jwks_uri"`

	Scopes             []string                  `json:"scopes_supported"`
	ResponseTypes      []string                  `json:"response_types_supported"`
	ResponseModes      []string                  `json:"response_modes_supported"`
	GrantTypes         []string                  `json:"grant_types_supported"`
	SubjectTypes       []string                  `json:"subject_types_supported"`
	Algorithms         []jose.SignatureAlgorithm `json:"id_token_signing_alg_values_supported"`
	AuthMethods        []string                  `json:"token_endpoint_auth_methods_supported"`
	AuthAlgorithms     []jose.SignatureAlgorithm `json:"token_endpoint_auth_signing_alg_values_supported"`
	ChallengeMethods   []string                  `json:"code_challenge_methods_supported"`
	Claims             []string                  `json:"claims_supported"`
	IssuerParameter    bool                      `json:"authorization_response_iss_parameter_supported"`
	RequestURI         bool                      `json:"request_uri_parameter_supported"` // true unless denied
	BackChannel        bool                      `json:"backchannel_logout_supported"`
	BackChannelSession bool                      `json:"backchannel_logout_session_supported"`
}

// publish lets anyone, a script on another site included, read and briefly keep the answer.
func publish(w http.ResponseWriter) {
	w.Header().Set("Cache-Control", "public, max-age=300")
	w.Header().Set("Access-Control-Allow-Origin", "*")
}

func (s *Server) discovery(w http.ResponseWriter, _ *http.Request) error {
	publish(w)
	at := s.c.Site.URL
	return web.JSON(w, http.StatusOK, configuration{
		Issuer:        s.issuer(),
		Authorization: at("/oauth/authorize"),
		Token:         at("/oauth/token"),
		Userinfo:      at("/oauth/userinfo"),
		Introspection: at("/oauth/introspect"),
		Revocation:    at("/oauth/revoke"),
		EndSession:    at("/oauth/logout"),
		Push:          at("/oauth/par"),
		Device:        at("/oauth/device"),
		JWKS:          at("/oauth/jwks"),

		Scopes:           scopes,
		ResponseTypes:    []string{"code"},
		ResponseModes:    []string{"query", "form_post"},
		GrantTypes:       grantTypes,
		SubjectTypes:     []string{"public"},
		Algorithms:       apps.Algorithms,
		AuthMethods:      []string{"client_secret_basic", "client_secret_post", "private_key_jwt", "none"},
		AuthAlgorithms:   assertionAlgorithms,
		ChallengeMethods: []string{"S256"},
		Claims: []string{
			"sub", "tenant", "realm", "organization", "user_id", "roles", "rights", "act",
			"name", "given_name", "family_name", "email", "auth_time", "sid", "roster_id", "schools", "classes",
		},
		IssuerParameter: true, BackChannel: true, BackChannelSession: true,
	})
}

func (s *Server) publicKeys(ctx context.Context) (published jose.JSONWebKeySet, err error) {
	for _, algorithm := range apps.Algorithms {
		keys, err := s.c.Keys.Keys(ctx, keyPurposes[algorithm])
		if err != nil {
			return published, err
		}
		for _, k := range keys.All() {
			published.Keys = append(published.Keys, jose.JSONWebKey{Key: k.Private.Public(), KeyID: k.ID, Algorithm: string(algorithm), Use: "sig"})
		}
	}
	return published, nil
}

func (s *Server) jwks(w http.ResponseWriter, r *http.Request) error {
	published, err := s.publicKeys(r.Context())
	if err != nil {
		return err
	}
	publish(w)
	return web.JSON(w, http.StatusOK, published)
}
