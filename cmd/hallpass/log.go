package main

import (
	"context"
	"log/slog"
	"os"
	"time"

	"github.com/hallpass-sso/hallpass/internal/platform/refusal"
	"github.com/hallpass-sso/hallpass/internal/platform/web"
	"github.com/hallpass-sso/hallpass/internal/server"
)

func newLog(format string) *slog.Logger {
	if format == "json" {
		return slog.New(withRequest{slog.NewJSONHandler(os.Stderr, nil)})
	}
	return slog.New(withRequest{slog.NewTextHandler(os.Stderr, nil)})
}

// withRequest adds a request's id to all that is logged in its course.
type withRequest struct{ slog.Handler }

func (h withRequest) Handle(ctx context.Context, r slog.Record) error {
	if id := web.RequestID(ctx); id != "" {
		r = r.Clone()
		r.AddAttrs(slog.String("request", id))
	}
	return h.Handler.Handle(ctx, r)
}

// observer names a request by its route's pattern alone, since a path or a query may hold a token.
func (c *serveCommand) observer(counts *server.Metrics, log *slog.Logger) func(context.Context, string, *refusal.Cause, time.Duration) {
	return func(ctx context.Context, route string, cause *refusal.Cause, took time.Duration) {
		outcome := "ok"
		if cause != nil {
			outcome = cause.Code
		}
		if counts != nil {
			counts.Observe(route, outcome, took)
		}
		if c.LogRequests {
			log.InfoContext(ctx, "answered", "route", route, "outcome", outcome, "took", took, "address", web.Address(ctx))
		}
	}
}
