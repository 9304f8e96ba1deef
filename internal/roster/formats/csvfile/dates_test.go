package csvfile_test

import (
	"testing"

	"github.com/hallpass-sso/hallpass/internal/roster"
	"github.com/hallpass-sso/hallpass/internal/roster/archive"
	"github.com/hallpass-sso/hallpass/internal/roster/formats/csvfile"
	"github.com/hallpass-sso/hallpass/internal/roster/imports"
	"github.com/hallpass-sso/hallpass/internal/testing/must"
	"github.com/hallpass-sso/hallpass/internal/testing/testroster"
)

func TestAColumnShowsTheOrderOfItsDates(t *testing.T) {
	t.Parallel()
	var days []roster.Date
	r := testroster.New(t, imports.Format{
		Name: "days", Recognizes: func(*archive.Archive) (bool, error) { return true, nil },
		Read: func(a *archive.Archive, o imports.Options, w *roster.Writer) error {
			f, _ := a.File("days.csv")
			export := csvfile.Export{Writer: w, Archive: a, Options: o}
			return export.Read(f, csvfile.Layout{Key: "id", Dates: []string{"day"}}, "", func(row *csvfile.Row) error {
				days = append(days, row.Date("day"))
				return nil
			})
		},
	})
	report := r.Import(testroster.Files{"days.csv": "id,day\n1,3/4/26\n2,25.12.2026\n3,2-Jan-27\n4,\n"})
	must.Equal(t, "days", days, []roster.Date{20260403, 20261225, 20270102, 0})
	testroster.Says(t, report, "were read day-first")
	testroster.Says(t, r.Try(testroster.Files{"days.csv": "id,day\n1,3/4/26\n"}), "could be read month first or day first")
}
