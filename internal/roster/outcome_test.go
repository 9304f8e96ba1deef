package roster_test

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"testing"

	"github.com/hallpass-sso/hallpass/internal/registry/orgs"
	"github.com/hallpass-sso/hallpass/internal/roster"
	"github.com/hallpass-sso/hallpass/internal/testing/must"
)

func TestAReportThatCannotBeStoredAtOnceIsStoredLater(t *testing.T) {
	t.Parallel()
	r, ctx, busy := newRoster(t), t.Context(), errors.New("busy")
	job := roster.Job{Root: orgs.Ref{Tenant: "west", ID: "maple"}, Subject: json.RawMessage(`"nightly"`)}
	job.Record = func(context.Context, json.RawMessage, roster.Report) error { return busy }
	_, err := r.Write(ctx, job, putPupil("1"))
	must.Equal(t, "the failure", errors.Is(err, busy), true)
	must.Equal(t, "pupils", r.IDs(roster.Student), "1")

	var recorded []string
	for range 2 {
		must.OK(t, r.RecordOutcomes(ctx, func(_ context.Context, subject json.RawMessage, report roster.Report) error {
			recorded = append(recorded, fmt.Sprint(string(subject), " ", report.Imported))
			return nil
		}))
	}
	must.Equal(t, "reports", recorded, []string{`"nightly" 1`})
}
