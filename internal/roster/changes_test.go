package roster_test

import (
	"context"
	"testing"
	"time"

	"github.com/hallpass-sso/hallpass/internal/platform/db"
	"github.com/hallpass-sso/hallpass/internal/registry/orgs"
	"github.com/hallpass-sso/hallpass/internal/roster"
	"github.com/hallpass-sso/hallpass/internal/roster/formats/oneroster"
	"github.com/hallpass-sso/hallpass/internal/testing/must"
	"github.com/hallpass-sso/hallpass/internal/testing/testenv"
	"github.com/hallpass-sso/hallpass/internal/testing/testroster"
	"github.com/hallpass-sso/hallpass/roles"
)

func TestEveryChangeIsCountedAndDated(t *testing.T) {
	t.Parallel()
	for name, database := range map[string]func(*testing.T) string{
		"SQLite":     func(*testing.T) string { return "" },
		"PostgreSQL": func(t *testing.T) string { return testenv.Postgres(t).URL },
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			r := testroster.NewIn(t, database(t), oneroster.Format())
			r.Import(maple)
			first := r.Clock.Now()
			r.Clock.Advance(time.Hour)

			report := r.Import(testroster.Files{
				"classes.csv":     "sourcedId,status,title,schoolSourcedId\n3a,active,Maths 3A,oak\n",
				"courses.csv":     "sourcedId,status,title\nart,active,Art\n",
				"enrollments.csv": "sourcedId,status\ne5,tobedeleted\n",
			})
			// The class takes along its three members, its group and the group's member.
			want := map[roster.Kind]roster.Tally{roster.Course: {Added: 1}, roster.Class: {Changed: 1}, roster.Group: {Changed: 1}, roster.Membership: {Changed: 4, Removed: 1}}
			must.Equal(t, "the report", report.Changes, want)

			dated := map[roster.Kind]roster.Tally{roster.Membership: {Removed: 1}}
			for _, e := range r.Entries() {
				tally := dated[e.Kind]
				switch {
				case e.Updated.Equal(first):
					continue
				case e.Created.Equal(first):
					tally.Changed++
				default:
					tally.Added++
				}
				dated[e.Kind] = tally
				must.Equal(t, e.Title()+" has the import's time", e.Updated.Equal(r.Clock.Now()), true)
			}
			must.Equal(t, "the entries with a new time", dated, want)

			must.OK(t, r.Read(t.Context(), trusted("oak", roles.ReadGeneral), func(ctx context.Context, v *roster.View) error {
				found, err := v.List(ctx, roster.Query{Kinds: []roster.Kind{roster.Group}, Search: "red tab"})
				must.Equal(t, "a search at the new school finds", testroster.SourceIDs(found), "red")
				return err
			}))
		})
	}
}

func TestAliasesFollowUpdatesAndRemovals(t *testing.T) {
	t.Parallel()
	r := newRoster(t)
	aliases := func() int {
		n, err := r.DB().Count(t.Context(), "roster_aliases", &db.Where{})
		must.OK(t, err)
		return n
	}
	links := func(username string) bool {
		found, err := r.Link(t.Context(), roster.Login{Within: orgs.Ref{Tenant: "west", ID: "maple"}, By: roster.ByUsername, Value: username, Kinds: roster.People})
		must.OK(t, err)
		return found != nil
	}
	const header = "sourcedId,status,role,orgSourcedIds,givenName,familyName,username\n"
	r.Import(testroster.Files{"users.csv": header + "1,active,student,maple,A,B,old\n"})
	r.Import(testroster.Files{"users.csv": header + "1,active,student,maple,A,B,new\n"})
	must.Equal(t, "after an update", []any{links("old"), links(" NEW "), aliases()}, []any{false, true, 1})
	r.Import(testroster.Files{"users.csv": header + "1,tobedeleted,,,,,\n"})
	must.Equal(t, "after a removal", []any{links("new"), aliases()}, []any{false, 0})
}
