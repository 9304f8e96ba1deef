package server_test

import (
	"log/slog"
	"testing"
	"time"

	"github.com/hallpass-sso/hallpass/internal/platform/refusal"
	"github.com/hallpass-sso/hallpass/internal/server"
	"github.com/hallpass-sso/hallpass/internal/testing/must"
	"github.com/hallpass-sso/hallpass/internal/testing/testenv"
	"github.com/hallpass-sso/hallpass/internal/testing/testgate"
	"github.com/hallpass-sso/hallpass/roles"
)

func TestAChangeReachesABusyNodeWithinASecond(t *testing.T) {
	t.Parallel()
	for name, storage := range map[string]func(*testing.T) server.Storage{
		"embedded": func(*testing.T) server.Storage { return server.Storage{} },
		"PostgreSQL and Redis": func(t *testing.T) server.Storage {
			return server.Storage{Database: testenv.Postgres(t).URL, Redis: testenv.Redis(t).URL}
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			g := testgate.Start(t, testgate.Options{Storage: storage(t)})
			second, err := server.Open(t.Context(), server.Config{
				Mode: server.Production, Site: g.Site, Storage: g.Where, Clock: g.Clock, Log: slog.New(slog.NewTextHandler(&g.Log, nil)),
				SessionIdle: server.DefaultSessionIdle, SessionMax: server.DefaultSessionMax,
			})
			must.OK(t, err)
			defer second.Close()
			other := g.For(t)
			other.Server = second

			token := g.Tokens(g.Browser(), testgate.Gradebook, testgate.Teacher).AccessToken
			other.Userinfo(token).OK()
			// The token stays in use, so that the node cannot learn of a change merely by having been idle.
			aSecondLater := func() testgate.Answer {
				for range 10 {
					other.Userinfo(token)
					g.Clock.Advance(100 * time.Millisecond)
				}
				return other.Userinfo(token)
			}
			g.SetMaple(`role_groups: [{name: Staff, roles: [Teacher], rights: [ENTER]}]`)
			must.Equal(t, "rights", aSecondLater().OK().Rights, []roles.Right{"ENTER"})
			g.Apply(`tenants: [{id: west, approvals: []}]`)
			must.Equal(t, "cause", aSecondLater().Cause, refusal.AppNotApproved.Code)
		})
	}
}
