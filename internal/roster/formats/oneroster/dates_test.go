package oneroster_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/hallpass-sso/hallpass/internal/roster"
	"github.com/hallpass-sso/hallpass/internal/roster/formats/oneroster"
	"github.com/hallpass-sso/hallpass/internal/roster/imports"
	"github.com/hallpass-sso/hallpass/internal/testing/must"
	"github.com/hallpass-sso/hallpass/internal/testing/testroster"
)

func TestDatesThatCouldBeEitherAreNotGuessed(t *testing.T) {
	t.Parallel()
	r := testroster.New(t, oneroster.Format())
	open := maple.With("enrollments.csv", strings.ReplaceAll(maple["enrollments.csv"], "2090-06-25", "3/4/2090"))
	report := r.Try(open)
	must.Say(t, &report.Errors[0], "enrollments.csv, line 4", "endDate", "month first or day first")
	must.Equal(t, "the roster", r.Entries(), nil)

	r.TryImport("west/maple", open.Zip(t), imports.Options{Dates: imports.DayFirst})
	ends := func() roster.Date {
		links := r.Entries(roster.Membership)
		return links[slices.IndexFunc(links, func(e roster.Entry) bool { return e.SourceID == "e3" })].Ends
	}
	must.Equal(t, "day first", ends(), 20900403)
	report = r.Import(open.With("enrollments.csv", strings.ReplaceAll(open["enrollments.csv"], "2026-08-15", "8/15/2026")))
	testroster.Says(t, report, `enrollments.csv, line 2: dates such as "8/15/2026" were read month-first; if that is wrong, choose their order (--dates)`)
	must.Equal(t, "as the other column", ends(), 20900304)
}

func TestSpellingsOfADate(t *testing.T) {
	t.Parallel()
	r := testroster.New(t, oneroster.Format())
	for cell, want := range map[string]roster.Date{
		"2026-08-15": 20260815, "2026-08-16T07:00:00Z": 20260816, "2026/8/17": 20260817, "18-Aug-2026": 20260818, "August 19, 2026": 20260819,
		"8/20/2026 0:00": 20260820, "21/8/2026": 20260821, "3.4.2026": 20260403, "5/5/2026": 20260505,
		"6/30/45": 20450630, "30.6.21": 20210630, "8/15/99": 19990815, "19-Aug-26": 20260819, "20260822": 20260822, "": 0,
	} {
		r.Import(testroster.Files{"academicSessions.csv": "sourcedId,title,startDate\nfall,Fall,\"" + cell + "\"\n"})
		must.Equal(t, cell, r.Entries(roster.Term)[0].Begins, want)
	}
	report := r.Try(testroster.Files{"academicSessions.csv": "sourcedId,title,startDate\na,A,1/13/2026\nb,B,13/1/2026\n"})
	must.Say(t, &report.Errors[0], "line 3", "both month first and day first")
}
