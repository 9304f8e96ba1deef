package imports_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"testing"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/hallpass-sso/hallpass/internal/platform/db"
	"github.com/hallpass-sso/hallpass/internal/registry/orgs"
	"github.com/hallpass-sso/hallpass/internal/roster"
	"github.com/hallpass-sso/hallpass/internal/roster/archive"
	"github.com/hallpass-sso/hallpass/internal/roster/imports"
	"github.com/hallpass-sso/hallpass/internal/server"
	"github.com/hallpass-sso/hallpass/internal/testing/must"
	"github.com/hallpass-sso/hallpass/internal/testing/testenv"
	"github.com/hallpass-sso/hallpass/internal/testing/testgate"
	"github.com/hallpass-sso/hallpass/internal/testing/testroster"
)

func TestNodesThatGatherAtOnceMakeOneImport(t *testing.T) {
	t.Parallel()
	for _, name := range []string{"SQLite", "PostgreSQL"} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			var storage server.Storage
			if name == "PostgreSQL" {
				storage.Database = testenv.Postgres(t).URL
			}
			g := testgate.Start(t, testgate.Options{Storage: storage})
			inbox := g.Imports.Inbox(imports.Import{Organization: orgs.Ref{Tenant: "west", ID: "maple"}, Owner: "sis", Via: imports.ViaSFTP})
			var sending, gathering errgroup.Group
			for name, content := range testroster.Maple {
				sending.Go(func() error {
					arrival, err := inbox.Receive(t.Context(), "né/"+name)
					if err != nil {
						return err
					}
					_, err = arrival.WriteAt([]byte(content), 0)
					return errors.Join(err, arrival.Finish())
				})
			}
			must.OK(t, sending.Wait())
			must.OK(t, inbox.Rename(t.Context(), "né", "in"))
			stored, err := db.All(t.Context(), g.DB, db.Value[[]byte], `SELECT sealed FROM import_chunks`)
			must.OK(t, err)
			must.Equal(t, "files stored", len(stored), len(testroster.Maple))
			must.Equal(t, "a name is stored in the clear", bytes.Contains(bytes.Join(stored, nil), []byte("Nguyen")), false)

			g.Clock.Advance(imports.DefaultQuietMinutes * time.Minute)
			for range 4 {
				gathering.Go(func() error { return g.Imports.Gather(t.Context(), imports.GatherJob{}) })
			}
			must.OK(t, gathering.Wait())
			g.RunImports()
			left, err := db.All(t.Context(), g.DB, db.Value[string], `SELECT name || ' ' || state FROM imports`)
			must.OK(t, err)
			must.Equal(t, "imports", left, []string{"in/loose-files.zip done"})
			must.Equal(t, "students", testroster.SourceIDs(testroster.Entries(t, g.Roster, roster.Student)), "007 008 009 010")
			alerts, err := g.Imports.Alerts(t.Context(), orgs.Below(orgs.Ref{Tenant: "west", ID: "maple"}))
			must.OK(t, err)
			must.Equal(t, "alerts", alerts, nil)
		})
	}
}

func TestLooseFilesAreKeptWithinAnExportsLimits(t *testing.T) {
	t.Parallel()
	g := testgate.Start(t)
	must.OK(t, g.DB.Change(t.Context(), func(ctx context.Context) error { return g.DB.Exec(ctx, `UPDATE tenants SET sandbox = TRUE`) }))
	inbox := g.Imports.Inbox(imports.Import{Organization: orgs.Ref{Tenant: "west", ID: "maple"}, Owner: "sis"})
	send := func(name string, size int64) error {
		arrival, err := inbox.Receive(t.Context(), name)
		must.OK(t, err)
		defer arrival.Discard()
		if _, err := arrival.WriteAt(randomBytes(int(size)), 0); err != nil {
			return err
		}
		return arrival.Finish()
	}
	must.Say(t, send("large.csv", archive.Sandbox.Packed+1), "over the limit of 2 MiB")
	for i := range archive.Sandbox.Unpacked / archive.Sandbox.Packed {
		must.OK(t, send(fmt.Sprint(i, ".csv"), archive.Sandbox.Packed))
	}
	must.Say(t, send("more.csv", 1), "over the limit of 16 MiB")

	g.Clock.Advance(imports.DefaultQuietMinutes * time.Minute)
	must.OK(t, g.Imports.Gather(t.Context(), imports.GatherJob{}))
	submitted, err := inbox.Submitted(t.Context(), 1)
	must.OK(t, err)
	report, err := g.Imports.Report(t.Context(), submitted[0].ID)
	must.OK(t, err)
	must.Say(t, &report.Errors[0], "over the limit of 2 MiB")
	chunks, err := g.DB.Count(t.Context(), "import_chunks", &db.Where{})
	must.OK(t, err)
	must.Equal(t, "chunks left", chunks, 0)
}
