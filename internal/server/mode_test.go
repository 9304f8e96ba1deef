package server_test

import (
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/hallpass-sso/hallpass/internal/platform/refusal"
	"github.com/hallpass-sso/hallpass/internal/testing/must"
	"github.com/hallpass-sso/hallpass/internal/testing/testgate"
	"github.com/hallpass-sso/hallpass/roles"
)

var sandboxRoutes = []string{
	"DELETE /admin/api/v1/signups/{id}",
	"GET /admin/api/v1/sandbox",
	"GET /admin/api/v1/signups",
	"GET /admin/sandbox",
	"GET /admin/sandbox/callback",
	"GET /admin/sandbox/reset",
	"GET /admin/signups",
	"GET /login/switch",
	"GET /signup",
	"GET /signup/confirm",
	"POST /admin/api/v1/sandbox/reset",
	"POST /admin/api/v1/signups/{id}/approval",
	"POST /admin/sandbox/reset",
	"POST /admin/signups/{id}/approve",
	"POST /admin/signups/{id}/deny",
	"POST /idp/choose",
	"POST /signup",
	"POST /signup/confirm",
}

func TestProductionHasNoRouteForSignupOrImpersonation(t *testing.T) {
	g := testgate.Start(t)
	extra := slices.DeleteFunc(slices.Clone(testgate.StartSandbox(t).Patterns()), func(p string) bool { return slices.Contains(g.Patterns(), p) })
	must.Equal(t, "routes of sandbox mode alone", slices.Sorted(slices.Values(extra)), sandboxRoutes)

	everything := g.NewAdmin("all", "west/maple", roles.Developer, roles.SandboxAdmin)
	for _, route := range sandboxRoutes {
		method, path, _ := strings.Cut(strings.ReplaceAll(route, "{id}", "x"), " ")
		page := everything.Send(t.Context(), method, g.Site.URL(path), nil)
		must.Equal(t, route, page.Status, http.StatusNotFound)
		must.Equal(t, route, strings.Contains(page.Body, refusal.NotFound.Code), true)
	}
}
