package server

import (
	"context"
	"log/slog"
	"net/http"
	"sync"
	"time"

	"github.com/hallpass-sso/hallpass/internal/platform/web"
)

const pingTimeout = 2 * time.Second

type pinger interface{ Ping(context.Context) error }

// health answers load balancers.
type health struct {
	Database, Sessions, Accounts pinger
	Log                          *slog.Logger
}

type readiness struct {
	Database bool `json:"database"`
	Sessions bool `json:"sessions"`
	Accounts bool `json:"accounts"`
}

func (h health) Mount(rt *web.Router) {
	rt.Probe("GET /healthz", func(w http.ResponseWriter, _ *http.Request) error {
		web.Bytes(w, http.StatusOK, "text/plain", []byte("ok\n"))
		return nil
	})
	rt.Probe("GET /readyz", h.ready)
}

func (h health) ready(w http.ResponseWriter, r *http.Request) error {
	ctx, cancel := context.WithTimeout(r.Context(), pingTimeout)
	defer cancel()
	var up readiness
	var wg sync.WaitGroup
	for result, store := range map[*bool]pinger{&up.Database: h.Database, &up.Sessions: h.Sessions, &up.Accounts: h.Accounts} {
		wg.Go(func() {
			err := store.Ping(ctx)
			if *result = err == nil; err != nil {
				h.Log.ErrorContext(ctx, "not ready", "error", err)
			}
		})
	}
	wg.Wait()
	if up != (readiness{true, true, true}) {
		return web.JSON(w, http.StatusServiceUnavailable, up)
	}
	return web.JSON(w, http.StatusOK, up)
}
