package db_test

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"testing"

	"github.com/hallpass-sso/hallpass/internal/platform/db"
	"github.com/hallpass-sso/hallpass/internal/testing/must"
)

func TestATableAndASliceArePagedAndSearchedAlike(t *testing.T) {
	t.Parallel()
	d, names := openTwo(t, "").a, []string{"Ann Lee", "Émile 100%", "Lee O'Hara", "Zoë Ashlee"}
	for _, name := range names {
		must.OK(t, d.Exec(t.Context(), `INSERT INTO tenants (id, name, search) VALUES ($1, $1, $2)`, name, db.Searchable(name)))
	}
	for q, want := range map[db.Query]db.Page[string]{
		{Limit: 2}:              {Items: names[:2], Next: "2"},
		{Limit: 2, Cursor: "2"}: {Items: names[2:]},
		{Cursor: "9"}:           {},
		{Search: "LEE"}:         {Items: []string{"Ann Lee", "Lee O'Hara"}},
		{Search: "ohar le"}:     {Items: []string{"Lee O'Hara"}},
		{Search: "emile"}:       {Items: []string{"Émile 100%"}},
		{Search: "%ee"}:         {},
	} {
		var w db.Where
		w.Search("search", q)
		page, err := db.List(t.Context(), d, db.Value[string], `SELECT name FROM tenants`, &w, "search", q)
		must.OK(t, err)
		must.Equal(t, fmt.Sprint("List ", q), page, want)

		page, err = db.Slice(slices.DeleteFunc(slices.Clone(names), func(name string) bool { return !q.Matches(db.Searchable(name)) }), q)
		must.OK(t, err)
		must.Equal(t, fmt.Sprint("Slice ", q), page, want)
	}
	_, err := db.Slice(names, db.Query{Cursor: "-1"})
	must.Be(t, err, db.ErrBadCursor)
}

func TestStatementsRunWhetherOrNotTheCacheHasRoom(t *testing.T) {
	t.Parallel()
	d := openTwo(t, "").a
	_, err := db.One(t.Context(), d, db.Value[int], `SELECT 1 FROM absent`)
	must.Say(t, err, "no such table")
	for i := range 600 {
		check := func(ctx context.Context) error {
			got, err := db.One(ctx, d, db.Value[int], "SELECT "+strconv.Itoa(i))
			must.Equal(t, "result", got, i)
			return err
		}
		must.OK(t, errors.Join(d.TransactBatched(t.Context(), check), check(t.Context())))
	}
}
