package login_test

import (
	"net/http"
	"strings"
	"testing"

	"github.com/hallpass-sso/hallpass/internal/testing/must"
	"github.com/hallpass-sso/hallpass/internal/testing/testgate"
)

func TestAFloodOfAbandonedLoginsStopsAtItsOwnAddress(t *testing.T) {
	g := testgate.Start(t)
	begin := func() testgate.Reply {
		return g.Send("GET /login?realm=maple&next=/"+strings.Repeat("a", 7900), "X-Forwarded-For", "203.0.113.9")
	}
	stored := 0
	for stored < 5000 && begin().Status < http.StatusBadRequest {
		stored++
	}
	refused := begin()
	must.Equal(t, "status, MiB stored", []int{refused.Status, (stored*8301 + 1<<19) >> 20}, []int{http.StatusTooManyRequests, 24})
	must.Equal(t, "Retry-After", refused.Header.Get("Retry-After"), "5")
	g.Tokens(g.Browser(), testgate.Gradebook, testgate.Teacher)
}
