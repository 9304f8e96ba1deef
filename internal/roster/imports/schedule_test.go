package imports

import (
	"strings"
	"testing"
	"time"

	"github.com/hallpass-sso/hallpass/internal/testing/must"
)

// monday is midnight in UTC.
var monday = time.Date(2026, time.October, 5, 0, 0, 0, 0, time.UTC)

// nights returns an arrival for each x in days, which begin on that Monday, at a time of day give or take ten minutes.
func nights(days string, at time.Duration) (arrivals []time.Time) {
	for i, came := range strings.ReplaceAll(days, " ", "") {
		if came == 'x' {
			arrivals = append(arrivals, monday.AddDate(0, 0, i).Add(at+time.Duration(i%3-1)*10*time.Minute))
		}
	}
	return arrivals
}

func TestTheNextImportIsDueAsTheOrganizationsHabitOrSettingsSay(t *testing.T) {
	t.Parallel()
	const night = 2*time.Hour + 30*time.Minute
	chicago := ImportSettings{Expect: Weekdays, By: "06:30", TimeZone: "America/Chicago"}
	for name, c := range map[string]struct {
		settings ImportSettings
		arrivals []time.Time
		due      string
	}{
		"none yet":                  {},
		"two nights":                {arrivals: nights("xx", night)},
		"now and then":              {arrivals: nights("x..x... .x..... ..x", night)},
		"three nights":              {arrivals: nights("xxx", night), due: "Thu 8 Oct 05:00"},
		"every night":               {arrivals: nights("xxxxxxx xxxxx", night), due: "Sat 17 Oct 05:00"},
		"weekdays, the first week":  {arrivals: nights("xxxxx", night), due: "Mon 12 Oct 05:00"},
		"weekdays, with a holiday":  {arrivals: nights("xxxxx.. .xxxx.. xxxxx", night), due: "Mon 26 Oct 05:00"},
		"weekdays, and one weekend": {arrivals: nights("xxxxx.. xxxxxx. xxxxx", night), due: "Mon 26 Oct 05:00"},
		"weekday evenings in Iowa":  {arrivals: nights(".xxxxx. .xxxxx", night), due: "Tue 20 Oct 05:00"},
		"weekly":                    {arrivals: nights("..x.... ..x.... ..x", night), due: "Wed 28 Oct 05:00"},
		"around midnight":           {arrivals: nights("xxxxx.. xxxxx", 0), due: "Mon 19 Oct 03:00"},
		"sent again at nine":        {arrivals: append(nights("xxxxx.. xx", night), monday.AddDate(0, 0, 8).Add(9*time.Hour)), due: "Wed 14 Oct 05:00"},
		"silenced":                  {settings: ImportSettings{Expect: Never}, arrivals: nights("xxxxxxx", night)},
		"stated, and none yet":      {settings: ImportSettings{Expect: Daily}, due: "Mon 5 Oct 06:00"},
		"stated, and late":          {settings: ImportSettings{Expect: Daily}, arrivals: nights("x", 9*time.Hour), due: "Tue 6 Oct 06:00"},
		"stated, the night before":  {settings: ImportSettings{Expect: Daily}, arrivals: nights("x", 20*time.Hour), due: "Wed 7 Oct 06:00"},
		"stated weekdays":           {settings: chicago, arrivals: nights("....x", 8*time.Hour), due: "Mon 12 Oct 11:30"},
		"stated, in winter time":    {settings: chicago, arrivals: nights("....... ....... ....... ....x", 8*time.Hour), due: "Mon 2 Nov 12:30"},
	} {
		got := ""
		if due := (SavedSettings{c.settings, monday}).due(c.arrivals); !due.IsZero() {
			got = due.Format("Mon 2 Jan 15:04")
		}
		must.Equal(t, name, got, c.due)
	}
}
