package api_test

import (
	"strings"
	"testing"
	"time"

	"github.com/hallpass-sso/hallpass/internal/admin"
	"github.com/hallpass-sso/hallpass/internal/platform/refusal"
	"github.com/hallpass-sso/hallpass/internal/testing/testgate"
	"github.com/hallpass-sso/hallpass/roles"
)

func TestTheDocumentDescribesEveryRoute(t *testing.T) {
	g := testgate.Start(t)
	type operation struct {
		ID        string `json:"operationId"`
		Responses map[string]struct{ Description string }
	}
	document := testgate.Decode[struct {
		Paths map[string]map[string]operation
	}](g.NewAdmin("root", "", roles.Operator).Do("GET /openapi.json"))
	ids := map[string]bool{}
	for _, pattern := range g.Patterns() {
		if method, path, ok := strings.Cut(pattern, " /admin/api/v1"); ok && path != "/openapi.json" {
			op := document.Paths[path][strings.ToLower(method)]
			if ids[op.ID] || len(op.Responses) != 2 {
				t.Errorf("%s is described as %+v", pattern, op)
			}
			ids[op.ID] = true
		}
	}
	if len(ids) == 0 {
		t.Error("there are no routes")
	}
}

func TestEveryErrorIsAProblem(t *testing.T) {
	g := testgate.Start(t)
	root := g.NewAdmin("root", "", roles.Operator)
	root.Do(`POST /tenants {"id":"a b","name":"N"}`).Fails(refusal.Invalid, `"field":"id"`)
	root.Do(`POST /tenants {"id":"a","title":"N"}`).Fails(refusal.Invalid, `"field":"title"`)
	root.Do(`POST /tenants {"id":`).Fails(refusal.BadRequest)
	root.Do(`POST /tenants {"id":"` + strings.Repeat("x", 1<<20) + `"}`).Fails(refusal.TooLarge)
	root.Do("GET /tenants?limit=1000").Fails(refusal.Invalid)
	root.Do("GET /tenants?serch=x").Fails(refusal.Invalid)
	root.Do("GET /tenants/%00").Fails(refusal.NotFound)
	root.Do("GET /nowhere").Fails(refusal.NotFound)
}

func TestAPITokensExpireAndCanBeRevoked(t *testing.T) {
	g := testgate.Start(t)
	root := g.NewAdmin("root", "", roles.Operator)
	root.Get(g.Site.URL("/admin/api/v1/me")).Shows("bad_api_token") // a cookie is not enough

	day, derived := *root, *root
	day.Token = root.Open("/me").Click("Make token", "name", "nightly", "days", "1").Find("dd code").First().Text()
	derived.Token = testgate.Decode[admin.NewToken](day.Do(`POST /me/tokens {"name":"forever","days":366}`)).Secret
	derived.Do("GET /me").OK()
	g.Clock.Advance(24 * time.Hour)
	day.Do("GET /me").Fails(refusal.BadAPIToken)
	derived.Do("GET /me").Fails(refusal.BadAPIToken)

	g.NewAdmin("other", "", roles.Operator).Do("DELETE /me/tokens/" + root.TokenID).Fails(refusal.NotFound)
	derived.Token = testgate.Decode[admin.NewToken](root.Do(`POST /me/tokens {"name":"heir","days":1}`)).Secret
	root.Do("DELETE /me/tokens/" + root.TokenID).OK()
	derived.Do("GET /me").Fails(refusal.BadAPIToken)
	root.Do("GET /me").Fails(refusal.BadAPIToken)
}
