// Package sli is the Shared Learning Infrastructure's API: its logins, its session check, and
// the read API over the roster.
package sli

import (
	"context"
	"encoding/json"
	"net/http"

	"github.com/hallpass-sso/hallpass/internal/core/dialect"
	"github.com/hallpass-sso/hallpass/internal/platform/refusal"
	"github.com/hallpass-sso/hallpass/internal/platform/web"
	"github.com/hallpass-sso/hallpass/internal/roster"
)

const (
	prefix = "/api/rest/v1"
	// maxCustom is SLI's own limit.
	maxCustom = 16<<20 - 1
)

// API serves the SLI API.
type API struct{ *dialect.Core }

// Mount adds the routes.
func (a API) Mount(rt *web.Router) {
	for pattern, h := range map[string]func(*call) error{
		"/home":                                (*call).home,
		"/search":                              (*call).search,
		"/search/{resource}":                   (*call).search,
		"/{resource}":                          (*call).list,
		"/{resource}/{ids}":                    (*call).get,
		"/{resource}/{ids}/custom":             (*call).getCustom,
		"/{resource}/{ids}/{relation}":         (*call).related,
		"/{resource}/{ids}/{relation}/{other}": (*call).related,
	} {
		rt.API("GET "+prefix+pattern, writeError, a.withView(h))
	}
	for _, method := range []string{http.MethodPost, http.MethodPut, http.MethodDelete} {
		rt.Raw(method+" "+prefix+"/{resource}/{ids}/custom", maxCustom, writeError, a.setCustom)
	}
	a.mountSessions(rt)
	rt.API("/api/rest/", writeError, dialect.NoRoute)
}

// call is one request, within one view of the roster.
type call struct {
	API
	*roster.View
	w     http.ResponseWriter
	r     *http.Request
	token dialect.Token
	body  []byte // of the answer, which is written once the view is closed
}

func (c *call) ctx() context.Context { return c.r.Context() }

func (a API) withView(h func(*call) error) web.Handler {
	return func(w http.ResponseWriter, r *http.Request) error {
		token, err := a.Tokens.Check(r.Context(), web.Bearer(r))
		if err != nil {
			return err
		}
		c := &call{API: a, w: w, token: token}
		err = a.Read(r.Context(), token, func(ctx context.Context, v *roster.View) error {
			c.View, c.r = v, r.WithContext(ctx)
			return h(c)
		})
		if err != nil || c.body == nil {
			return err
		}
		web.Bytes(w, http.StatusOK, "application/json", c.body)
		return nil
	}
}

func answer[T any](c *call, v T) (err error) {
	c.body, err = json.Marshal(v)
	return err
}

type errorBody struct {
	Type      string `json:"type"`
	Message   string `json:"message"`
	Code      int    `json:"code"`
	Cause     string `json:"cause"`
	Reference string `json:"reference"`
}

func writeError(w http.ResponseWriter, r *refusal.Refusal, reference string) {
	status := dialect.Status(r)
	if status == http.StatusUnauthorized {
		w.Header().Set("WWW-Authenticate", `Bearer error="invalid_token"`)
	}
	_ = web.JSON(w, status, errorBody{http.StatusText(status), dialect.Message(r), status, r.Cause.Code, reference}) // strings always marshal
}
