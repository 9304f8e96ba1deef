// Package usage counts launches of apps and the time spent in them, by school and day. It keeps
// nothing about any person.
package usage

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strconv"

	"github.com/jonboulle/clockwork"

	"github.com/hallpass-sso/hallpass/internal/platform/db"
	"github.com/hallpass-sso/hallpass/internal/registry/orgs"
	"github.com/hallpass-sso/hallpass/internal/roster"
)

const (
	keepDays = 400
	maxRows  = 100
)

// Store keeps the counts.
type Store struct {
	DB    *db.DB
	Clock clockwork.Clock
}

func (s *Store) daysAgo(n int) roster.Date {
	return roster.DateOf(s.Clock.Now().UTC().AddDate(0, 0, -n))
}

// Add adds to today's counts for an app at a school.
func (s *Store) Add(ctx context.Context, app string, school orgs.Ref, launches, seconds int64) error {
	return s.DB.Exec(ctx, `INSERT INTO app_usage (tenant, organization, day, app, launches, seconds) VALUES ($1, $2, $3, $4, $5, $6)
		ON CONFLICT (tenant, organization, day, app) DO UPDATE SET launches = app_usage.launches + $5, seconds = app_usage.seconds + $6`,
		school.Tenant, school.ID, int64(s.daysAgo(0)), app, launches, seconds)
}

// Filter narrows a summary by the fields that are set.
type Filter struct {
	App    string `query:"app"`
	School string `query:"school" doc:"An organization's id."`
	Days   int    `query:"days" minimum:"1" maximum:"366" default:"30"`
}

// Total is the use of one app, at one school or on one day.
type Total struct {
	ID       string `json:"id"`
	Name     string `json:"name"`
	Launches int64  `json:"launches"`
	Seconds  int64  `json:"seconds"`
}

// Summary has every day in order, and the 100 most used apps and schools.
type Summary struct {
	Days    []Total `json:"days"`
	Apps    []Total `json:"apps"`
	Schools []Total `json:"schools"`
}

// Summarize adds up what is in a scope.
func (s *Store) Summarize(ctx context.Context, scope orgs.Scope, f Filter) (sum Summary, err error) {
	w := scope.Where("u.tenant", "u.organization")
	w.Is("u.app", f.App)
	w.Is("u.organization", f.School)
	w.And("u.day > " + w.Arg(int64(s.daysAgo(f.Days))))
	by := func(id, name, join string, limit int) []Total {
		totals, queryErr := db.All(ctx, s.DB, func(t *Total) []any { return []any{&t.ID, &t.Name, &t.Launches, &t.Seconds} },
			fmt.Sprintf(`SELECT %s, %s, CAST(sum(launches) AS BIGINT), CAST(sum(seconds) AS BIGINT) FROM app_usage u %s%s GROUP BY 1, 2 ORDER BY 4 DESC, 3 DESC, 2 LIMIT %d`,
				id, name, join, w.SQL(), limit), w.Args...)
		err = cmp.Or(err, queryErr)
		return totals
	}
	sum.Apps = by("u.app", "a.name", "JOIN apps a ON a.client_id = u.app", maxRows)
	sum.Schools = by("u.organization", "o.name", "JOIN organizations o ON o.tenant = u.tenant AND o.id = u.organization", maxRows)
	used := by("CAST(u.day AS TEXT)", "u.day", "", keepDays)
	for ago := f.Days - 1; ago >= 0; ago-- {
		day, total := s.daysAgo(ago), Total{}
		if i := slices.IndexFunc(used, func(t Total) bool { return t.ID == strconv.Itoa(int(day)) }); i >= 0 {
			total = used[i]
		}
		total.ID, total.Name = day.String(), day.String()
		sum.Days = append(sum.Days, total)
	}
	return sum, err
}

// Sweep drops the counts of over a year ago.
func (s *Store) Sweep(ctx context.Context) error {
	return s.DB.Exec(ctx, `DELETE FROM app_usage WHERE day < $1`, int64(s.daysAgo(keepDays)))
}
