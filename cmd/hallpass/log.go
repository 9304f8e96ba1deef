package main

import (
	"context"
	"log/slog"
	"os"

	"github.com/hallpass-sso/hallpass/internal/platform/web"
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
