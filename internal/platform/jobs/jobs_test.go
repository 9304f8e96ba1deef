package jobs_test

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/hallpass-sso/hallpass/internal/platform/db"
	"github.com/hallpass-sso/hallpass/internal/platform/jobs"
	"github.com/hallpass-sso/hallpass/internal/testing/must"
	"github.com/hallpass-sso/hallpass/internal/testing/testenv"
	"github.com/hallpass-sso/hallpass/internal/testing/teststore"
)

// These tests run under synctest, where River's polling takes no real time.

type greeting struct{ Name string }

func (greeting) Kind() string { return "greeting" }

// queue records the greetings that it has handled.
type queue struct {
	*jobs.Queue
	db      *db.DB
	log     testenv.Output
	handled testenv.Output
}

func newQueue(t *testing.T) *queue {
	t.Helper()
	q := &queue{Queue: jobs.NewQueue(), db: teststore.Open(t).DB}
	jobs.Handle(q.Queue, func(_ context.Context, job greeting) error {
		fmt.Fprintln(&q.handled, job.Name)
		if job.Name == "failing" {
			return errors.New("no luck")
		}
		return nil
	})
	must.OK(t, q.Open(t.Context(), q.db, slog.New(slog.NewTextHandler(&q.log, nil))))
	return q
}

// runFor works on jobs for a while, and returns all that have been handled, sorted.
func (q *queue) runFor(t *testing.T, d time.Duration) []string {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), d)
	defer cancel()
	must.OK(t, q.Run(ctx))
	return slices.Sorted(strings.FieldsSeq(q.handled.String()))
}

func TestAJobIsPartOfItsTransaction(t *testing.T) {
	t.Parallel()
	synctest.Test(t, func(t *testing.T) {
		q := newQueue(t)
		for name, outcome := range map[string]error{"committed": nil, "undone": db.ErrRollback} {
			must.Be(t, q.db.Transact(t.Context(), func(ctx context.Context) error { return cmp.Or(q.Add(ctx, greeting{name}), outcome) }), outcome)
		}
		must.Equal(t, "handled", q.runFor(t, 5*time.Second), []string{"committed"})
	})
}

func TestAddOnceSkipsOnlyAJobThatIsStillWaiting(t *testing.T) {
	t.Parallel()
	synctest.Test(t, func(t *testing.T) {
		q := newQueue(t)
		for _, name := range []string{"a", "b", "a"} {
			must.OK(t, q.AddOnce(t.Context(), greeting{name}))
		}
		must.Equal(t, "handled", q.runFor(t, 5*time.Second), []string{"a", "b"})
		must.OK(t, q.AddOnce(t.Context(), greeting{"a"}))
		must.Equal(t, "handled once more", q.runFor(t, 5*time.Second), []string{"a", "a", "b"})
	})
}

func TestAFailedJobIsLoggedAndTriedAgain(t *testing.T) {
	t.Parallel()
	synctest.Test(t, func(t *testing.T) {
		q := newQueue(t)
		must.OK(t, q.Add(t.Context(), greeting{"failing"}))
		must.Equal(t, "attempts", q.runFor(t, 10*time.Second), []string{"failing", "failing"})
		if log := q.log.String(); !strings.Contains(log, `msg="a job failed" kind=greeting attempt=2 error="no luck"`) || strings.Contains(log, "level=INFO") {
			t.Errorf("the log is:\n%s", log)
		}
	})
}

func TestAScheduledJobNeedsAHandler(t *testing.T) {
	t.Parallel()
	q := jobs.NewQueue()
	q.Every(time.Hour, greeting{})
	must.Say(t, q.Open(t.Context(), teststore.Open(t).DB, slog.New(slog.DiscardHandler)), `"greeting"`, "no handler")
}
