package imports_test

import (
	"context"
	"crypto/rand"
	"errors"
	"strings"
	"testing"
	"time"

	"github.com/hallpass-sso/hallpass/internal/platform/db"
	"github.com/hallpass-sso/hallpass/internal/platform/refusal"
	"github.com/hallpass-sso/hallpass/internal/registry/orgs"
	"github.com/hallpass-sso/hallpass/internal/roster"
	"github.com/hallpass-sso/hallpass/internal/roster/archive"
	"github.com/hallpass-sso/hallpass/internal/roster/formats/oneroster"
	"github.com/hallpass-sso/hallpass/internal/roster/imports"
	"github.com/hallpass-sso/hallpass/internal/server"
	"github.com/hallpass-sso/hallpass/internal/testing/must"
	"github.com/hallpass-sso/hallpass/internal/testing/testenv"
	"github.com/hallpass-sso/hallpass/internal/testing/testgate"
	"github.com/hallpass-sso/hallpass/internal/testing/testroster"
	"github.com/hallpass-sso/hallpass/roles"
)

var maple = testroster.Maple

func entries(t *testing.T, g *testgate.Gateway, kinds ...roster.Kind) []roster.Entry {
	t.Helper()
	return testroster.Entries(t, g.Roster, kinds...)
}

func submit(t *testing.T, g *testgate.Gateway, f testgate.Files, o imports.Options) string {
	t.Helper()
	upload, err := g.Imports.Begin(t.Context(), imports.Import{Organization: orgs.Ref{Tenant: "west", ID: "maple"}, Name: "export.zip", Options: o})
	must.OK(t, err)
	packed := f.Zip(t)
	half := len(packed) / 2
	_, secondErr := upload.WriteAt(packed[half:], int64(half))
	_, firstErr := upload.WriteAt(packed[:half], 0)
	must.OK(t, errors.Join(secondErr, firstErr, upload.Submit()))
	return upload.ID
}

func stateOf(t *testing.T, g *testgate.Gateway, id string) imports.State {
	t.Helper()
	i, err := g.Imports.Get(t.Context(), id)
	must.OK(t, err)
	return i.State
}

func TestUploadsRunInOrderAndWaitForConfirmation(t *testing.T) {
	t.Parallel()
	g := testgate.Start(t)
	ines := g.NewAdmin("ines", "west/maple", roles.IngestionUser)
	stale := submit(t, g, maple, imports.Options{Preview: true})
	g.RunImports()
	g.Clock.Advance(time.Second)
	submit(t, g, maple.With("padding.txt", string(randomBytes(600<<10))), imports.Options{})
	held := submit(t, g, testgate.Files{"users.csv": ""}, imports.Options{})
	g.RunImports()
	ines.Do("POST /imports/" + stale + "/confirm").Fails(refusal.Conflict)
	must.Equal(t, "people", len(entries(t, g, roster.People...)), 7)

	ines.Open("/imports/" + held).Shows("would remove 7 of 7").Click("with all the removals").Shows("It is being read")
	g.RunImports()
	ines.Open("/imports/" + held).Shows("Done")
	must.Equal(t, "people", len(entries(t, g, roster.People...)), 0)
	ines.Do("POST /imports/" + held + "/confirm").Fails(refusal.Conflict)
}

func TestConfirmingADryRunThatTheExportAskedForRunsIt(t *testing.T) {
	t.Parallel()
	g := testgate.Start(t)
	ines := g.NewAdmin("ines", "west/maple", roles.IngestionUser)
	id := submit(t, g, testroster.EdFi(`<Student><StudentUniqueStateId>01</StudentUniqueStateId>
		<Name><FirstName>A</FirstName><LastSurname>B</LastSurname></Name></Student>`, "@dry-run"), imports.Options{})
	g.RunImports()
	must.Equal(t, "at first", []any{stateOf(t, g, id), len(entries(t, g))}, []any{imports.Previewed, 0})

	ines.Do("POST /imports/" + id + "/confirm").OK()
	g.RunImports()
	must.Equal(t, "once confirmed", []any{stateOf(t, g, id), testroster.SourceIDs(entries(t, g))}, []any{imports.Done, "01"})
}

func TestAPreviewExpiresAfterADay(t *testing.T) {
	t.Parallel()
	g := testgate.Start(t)
	ines := g.NewAdmin("ines", "west/maple", roles.IngestionUser)
	id := submit(t, g, maple, imports.Options{Preview: true})
	g.RunImports()
	g.Clock.Advance(23 * time.Hour)
	ines.Do("GET /imports/" + id).Has(`"confirmable":true`)
	g.Clock.Advance(time.Hour)
	ines.Do("POST /imports/" + id + "/confirm").Fails(refusal.Conflict)
}

func randomBytes(n int) []byte {
	b := make([]byte, n)
	rand.Read(b)
	return b
}

func TestReadersAndLoginsGoOnAndACutOffJobIsPickedUp(t *testing.T) {
	t.Parallel()
	for name, storage := range map[string]func(*testing.T) server.Storage{
		"SQLite":     func(*testing.T) server.Storage { return server.Storage{} },
		"PostgreSQL": func(t *testing.T) server.Storage { return server.Storage{Database: testenv.Postgres(t).URL} },
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			g := testgate.Start(t, testgate.Options{Storage: storage(t)})
			ctx, kill := context.WithCancel(t.Context())
			halting := oneroster.Format()
			halting.Read = func(a *archive.Archive, o imports.Options, w *roster.Writer) error {
				must.OK(t, errors.Join(oneroster.Format().Read(a, o, w), w.Flush()))
				must.Equal(t, "the roster, halfway", entries(t, g), nil)
				g.Tokens(g.Browser(), testgate.Gradebook, testgate.Teacher)
				kill()
				return nil
			}
			g.Imports.Formats = []imports.Format{halting}
			id := submit(t, g, maple, imports.Options{})
			must.Be(t, g.Imports.RunQueued(ctx, imports.RunJob{Tenant: "west"}), context.Canceled)
			g.RunImports()
			must.Equal(t, "while the lease holds", stateOf(t, g, id), imports.Running)

			g.Clock.Advance(time.Minute)
			g.RunImports()
			must.Equal(t, "afterwards", stateOf(t, g, id), imports.Done)
			must.Equal(t, "students", testroster.SourceIDs(entries(t, g, roster.Student)), "007 008 009 010")
		})
	}
}

func TestDeletingAnOrganizationTakesItsRoster(t *testing.T) {
	t.Parallel()
	g := testgate.Start(t)
	g.Import(maple)
	root := g.NewAdmin("root", "", roles.Operator)
	root.Do("DELETE /organizations/west/oak").OK()
	must.OK(t, g.Roster.RemoveOrphans(t.Context(), roster.Orphans{Tenant: "west"}))
	g.Apply(`tenants: [{id: west, organizations: [{id: oak, name: Another Oak, type: school, parent: harbor}]}]`)
	must.Equal(t, "left", testroster.SourceIDs(entries(t, g, roster.Student, roster.Teacher, roster.Class)), "007 008 009 3a 3b nguyen")

	root.Do("DELETE /tenants/west").OK()
	g.RunJobs()
	testenv.Eventually(t, "the roster to be empty", func() bool {
		n, err := g.Roster.DB().Count(t.Context(), "roster", &db.Where{})
		return err == nil && n == 0
	})
}

func TestTheDataBrowserStaysInItsOrganization(t *testing.T) {
	t.Parallel()
	g := testgate.Start(t)
	g.Import(maple)
	elm := g.NewAdmin("elm", "west/elm", roles.IngestionUser)
	found := elm.Open("/roster").Click("Search", "q", "zoe MUL")
	must.Equal(t, "found", found.Words("tbody a"), "Zoë Müller Elm School")
	found.Click("Zoë").Shows("Max Müller", "Red table").Click("Maths 3A").Shows("Ben Adler").Click("Thea Nguyen").Shows("Elm School")
	for _, page := range []string{"/roster", "/roster?in=oak", "/roster?kind=class", "/roster/" + string(roster.PersonID(roster.Teacher, "west", "nguyen"))} {
		if words := elm.Open(page).Words("main"); strings.Contains(words, "Cole") || strings.Contains(words, "Algebra") || strings.Contains(words, "Oak") {
			t.Errorf("%s shows another school: %s", page, words)
		}
	}
	elm.Open("/roster/" + string(roster.PersonID(roster.Student, "west", "010"))).Refuses(refusal.NotFound)
}
