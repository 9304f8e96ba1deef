package refusal

import (
	"context"
	"log/slog"

	"github.com/hallpass-sso/hallpass/internal/platform/secret"
	"github.com/hallpass-sso/hallpass/internal/platform/text"
)

// maxLogged bounds each logged value, since parts of them come from the request.
const maxLogged = 1000

// Recorder logs and audits refusals, where an administrator can find them.
type Recorder struct {
	Log *slog.Logger
	// Audit, if set, is called with each refusal too. If it fails, the log still has the refusal.
	Audit func(ctx context.Context, r *Refusal, reference string) error
}

// NewReference returns a name for an event that can be read out over the telephone.
func NewReference() string {
	random := secret.New()
	return random[:5] + "-" + random[5:10]
}

// Record logs and audits r, and returns its reference.
func (rec *Recorder) Record(ctx context.Context, r *Refusal) string {
	reference := NewReference()
	level := slog.LevelWarn
	if Undecided(r) {
		level = slog.LevelError
	}
	attrs := []slog.Attr{slog.String("reference", reference), slog.String("cause", r.Cause.Code)}
	for _, a := range [][2]string{{"realm", r.Realm}, {"app", r.App}, {"user", r.User}, {"impersonator", r.Impersonator}, {"detail", r.Detail.Error()}} {
		if a[1] != "" {
			attrs = append(attrs, slog.String(a[0], text.Clip(a[1], maxLogged)))
		}
	}
	rec.Log.LogAttrs(ctx, level, "refused", attrs...)
	if rec.Audit != nil && r.Cause != Unavailable {
		if err := rec.Audit(ctx, r, reference); err != nil {
			rec.Log.ErrorContext(ctx, "a refusal is missing from the audit", "reference", reference, "error", err)
		}
	}
	return reference
}
