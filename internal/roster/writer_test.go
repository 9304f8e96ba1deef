package roster_test

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/hallpass-sso/hallpass/internal/platform/db"
	"github.com/hallpass-sso/hallpass/internal/registry/orgs"
	"github.com/hallpass-sso/hallpass/internal/roster"
	"github.com/hallpass-sso/hallpass/internal/roster/archive"
	"github.com/hallpass-sso/hallpass/internal/roster/formats/csvfile"
	"github.com/hallpass-sso/hallpass/internal/roster/formats/edfi"
	"github.com/hallpass-sso/hallpass/internal/roster/formats/oneroster"
	"github.com/hallpass-sso/hallpass/internal/roster/imports"
	"github.com/hallpass-sso/hallpass/internal/testing/must"
	"github.com/hallpass-sso/hallpass/internal/testing/testenv"
	"github.com/hallpass-sso/hallpass/internal/testing/testroster"
)

var maple = testroster.Maple

func newRoster(t *testing.T) *testroster.Roster {
	t.Helper()
	return testroster.New(t, edfi.Format(), oneroster.Format())
}

func TestARepeatChangesNothing(t *testing.T) {
	t.Parallel()
	r := newRoster(t)
	must.Equal(t, "preview", r.TryImport("west/maple", maple.Zip(t), imports.Options{Preview: true}).Counts, roster.Counts{Imported: 22})
	must.Equal(t, "after the preview", r.Entries(), nil)
	must.Equal(t, "first", r.Import(maple).Counts, roster.Counts{Imported: 22})
	first := r.Entries()
	r.Clock.Advance(time.Hour)
	must.Equal(t, "repeat", r.Import(maple).Counts, roster.Counts{Unchanged: 22})
	must.Equal(t, "the roster", r.Entries(), first)
	must.Equal(t, "students", r.IDs(roster.Student), "007 008 009 010")
}

func TestNamesAreEncryptedAtRest(t *testing.T) {
	t.Parallel()
	r := newRoster(t)
	r.Import(maple)
	files, err := filepath.Glob(filepath.Join(r.Dir, "*.db*"))
	must.OK(t, err)
	var stored []byte
	for _, name := range files {
		out, err := exec.CommandContext(t.Context(), "cat", name).Output() // opening it here would drop SQLite's locks
		must.OK(t, err)
		stored = append(stored, bytes.ToLower(out)...)
	}
	for text, want := range map[string]bool{"müller": false, "muller": false, "adler": false, "nguyen@": false, "elm school": true} {
		must.Equal(t, text+" is on the disk", bytes.Contains(stored, []byte(text)), want)
	}
}

func TestTheTreeFollowsTheExportButKeepsAdministratorsNames(t *testing.T) {
	t.Parallel()
	r := newRoster(t)
	r.Import(maple)
	r.SaveOrganization("elm", "Our Elm", orgs.School, "maple")
	r.Import(maple.With("orgs.csv", strings.Replace(maple["orgs.csv"], "Oak School", "Oak Academy", 1)))
	tree, err := r.Orgs.Tree(t.Context(), "west")
	must.OK(t, err)
	oak, _ := tree.Get("oak")
	elm, _ := tree.Get("elm")
	must.Equal(t, "schools", []string{oak.Name, oak.Parent, elm.Name, elm.Parent}, []string{"Oak Academy", "maple", "Our Elm", "maple"})
}

func TestALongListInACellFailsItsRow(t *testing.T) {
	t.Parallel()
	var schools []string
	for i := range csvfile.MaxItems + 1 {
		schools = append(schools, strconv.Itoa(i))
	}
	report := newRoster(t).Try(testroster.Files{"users.csv": "sourcedId,role,givenName,familyName,orgSourcedIds\n1,student,A,B,\"" + strings.Join(schools, ",") + "\"\n"})
	testroster.Says(t, report, "line 2", "orgSourcedIds is over the limit")
}

func putPupil(id string) func(*roster.Writer) error {
	return func(w *roster.Writer) error {
		pupil := roster.Entry{ID: roster.NewID("any", w.Root.Tenant, id), Kind: roster.Student, Facts: roster.Facts{SourceID: id}}
		return cmp.Or(w.Put(roster.Row{Entries: []roster.Entry{pupil}}), w.Flush())
	}
}

func TestAnImportDoesNotWaitForAnotherTenantsOnPostgreSQL(t *testing.T) {
	t.Parallel()
	r := testroster.NewIn(t, testenv.Postgres(t).URL)
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	must.OK(t, r.Main.Change(ctx, func(ctx context.Context) error { return r.Orgs.SaveTenant(ctx, orgs.Tenant{ID: "east", Name: "East"}) }))

	var east roster.Report
	_, err := r.Write(ctx, roster.Job{Root: orgs.Ref{Tenant: "west"}}, func(w *roster.Writer) (err error) {
		if err = putPupil("1")(w); err == nil {
			east, err = r.Write(ctx, roster.Job{Root: orgs.Ref{Tenant: "east"}}, putPupil("1"))
		}
		return cmp.Or(err, putPupil("2")(w))
	})
	must.OK(t, err)
	must.Equal(t, "imported meanwhile", east.Imported, 1)
	must.Equal(t, "pupils", r.IDs(roster.Student), "1 2")
}

func TestManyNewSchoolsAreStoredAFewAtATime(t *testing.T) {
	t.Parallel()
	r, schools := newRoster(t), "sourcedId,name,type\n"
	for i := range 200 {
		schools += fmt.Sprintf("s%d,School,school\n", i)
	}
	packed, stored, most := testroster.Files{"orgs.csv": schools}.Zip(t), 0, 0
	job := roster.Job{Root: orgs.Ref{Tenant: "west", ID: "maple"}}
	job.SaveOrganization = func(ctx context.Context, o orgs.Organization) error {
		// What another connection cannot see yet was stored in the transaction that is still open.
		committed, err := db.One(t.Context(), r.Main, db.Value[int], `SELECT count(*) FROM organizations WHERE parent = 'maple'`)
		stored++
		most = max(most, stored-committed)
		return cmp.Or(err, r.Orgs.Save(ctx, o))
	}
	_, err := r.Write(t.Context(), job, func(w *roster.Writer) error {
		a, err := archive.Zip(bytes.NewReader(packed), int64(len(packed)), archive.Usual)
		must.OK(t, err)
		return r.Imports.Read(a, imports.Options{}, w)
	})
	must.OK(t, err)
	must.Equal(t, "schools, and the most in one transaction", []int{stored, most}, []int{200, 25})
}
