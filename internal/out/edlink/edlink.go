// Package edlink is Edlink's API: its login, the User API and the Graph API.
package edlink

import (
	"context"
	"encoding/json"
	"net/http"
	"net/url"
	"strings"

	"github.com/hallpass-sso/hallpass/internal/core/dialect"
	"github.com/hallpass-sso/hallpass/internal/platform/refusal"
	"github.com/hallpass-sso/hallpass/internal/platform/web"
	"github.com/hallpass-sso/hallpass/internal/roster"
)

const maxBody = 64 << 10

var style = dialect.Style{Route: "/sso/login", Declined: "declined_authorization", Refreshes: true}

// API serves Edlink's API.
type API struct{ *dialect.Core }

// Mount adds the routes.
func (a API) Mount(rt *web.Router) {
	rt.Inbound("GET "+style.Route, func(w http.ResponseWriter, r *http.Request) error { return a.Tokens.Authorize(w, r, style) })
	rt.Raw("POST /api/authentication/token", maxBody, writeError, a.token)
	rt.API("GET /api/v1/integrations", writeError, a.integrations)
	rt.API("GET /api/v2/my/profile", writeError, a.profile)
	for _, path := range []string{"/{collection}", "/{collection}/{id}", "/{collection}/{id}/{list}"} {
		rt.API("GET /api/v2/my"+path, writeError, a.withView(a.personViewer))
		rt.API("GET /api/v2/graph"+path, writeError, a.withView(a.integrationViewer))
	}
	for _, rest := range []string{"/api/v1/", "/api/v2/", "/api/authentication/"} {
		rt.API(rest, writeError, dialect.NoRoute)
	}
}

type envelope[T any] struct {
	Data    T      `json:"$data"`
	Request string `json:"$request"`
	Next    string `json:"$next,omitempty"`
}

func answer[T any](w http.ResponseWriter, r *http.Request, data T, next string) error {
	return web.JSON(w, http.StatusOK, envelope[T]{data, web.RequestID(r.Context()), next})
}

type failure struct {
	Code    string `json:"code"`
	Message string `json:"message"`
}

func writeError(w http.ResponseWriter, r *refusal.Refusal, reference string) {
	status := dialect.Status(r)
	code := strings.ToUpper(strings.ReplaceAll(http.StatusText(status), " ", "_"))
	if status == http.StatusUnauthorized {
		code = "INVALID_TOKEN"
	}
	_ = web.JSON(w, status, struct { // strings always marshal
		Request string    `json:"$request"`
		Errors  []failure `json:"$errors"`
	}{reference, []failure{{code, dialect.Message(r) + " (" + r.Cause.Code + ")"}}})
}

func (a API) token(w http.ResponseWriter, r *http.Request) error {
	var req struct {
		ClientID     string `json:"client_id"`
		ClientSecret string `json:"client_secret"`
		GrantType    string `json:"grant_type"`
		Code         string `json:"code"`
		RedirectURI  string `json:"redirect_uri"`
		Verifier     string `json:"code_verifier"`
		RefreshToken string `json:"refresh_token"`
	}
	body, err := dialect.Body(r)
	if err != nil {
		return err
	}
	if json.Unmarshal(body, &req) != nil {
		return refusal.BadRequest.Because("the body must be a JSON object whose values are strings")
	}
	issued, err := a.Tokens.Redeem(r.Context(), style, url.Values{
		"client_id": {req.ClientID}, "client_secret": {req.ClientSecret}, "grant_type": {req.GrantType}, "code": {req.Code},
		"redirect_uri": {req.RedirectURI}, "code_verifier": {req.Verifier}, "refresh_token": {req.RefreshToken},
	})
	if err != nil {
		return dialect.AsBadGrant(err)
	}
	return answer(w, r, struct {
		Access  string `json:"access_token"`
		Refresh string `json:"refresh_token"`
		Seconds int64  `json:"expires_in"`
	}{issued.Access, issued.Refresh, issued.Seconds}, "")
}

func (a API) personViewer(r *http.Request) (roster.Viewer, error) {
	t, err := a.Tokens.Check(r.Context(), web.Bearer(r))
	if err != nil {
		return roster.Viewer{}, err
	}
	return a.Access.Viewer(r.Context(), t.Grant, t.App)
}

// profile describes someone who is not in the roster from their login.
func (a API) profile(w http.ResponseWriter, r *http.Request) error {
	t, err := a.Tokens.Check(r.Context(), web.Bearer(r))
	if err != nil {
		return err
	}
	var me []person
	err = a.ReadSelf(r.Context(), t, func(ctx context.Context, v *roster.View) (err error) {
		me, err = renderer{v}.people(ctx, []roster.Entry{*v.Person})
		return err
	})
	if err != nil {
		return err
	}
	return answer(w, r, me[0], "")
}
