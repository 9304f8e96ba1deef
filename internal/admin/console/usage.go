package console

import (
	"cmp"
	"fmt"
	"math"
	"net/url"
	"strconv"

	"github.com/hallpass-sso/hallpass/internal/platform/web"
	"github.com/hallpass-sso/hallpass/internal/roster/usage"
)

const chartHeight = 100

// chart is bars of one unit each across, and up to chartHeight high.
type chart struct {
	Label, Most, From, To string
	Bars                  []bar
}

type bar struct {
	Y, Height float64
	Title     string
}

func chartOf(label string, days []usage.Total, value func(usage.Total) int64, show func(int64) string) chart {
	var most int64
	for _, d := range days {
		most = max(most, value(d))
	}
	c := chart{Label: label, Most: show(most), From: days[0].Name, To: days[len(days)-1].Name}
	for _, d := range days {
		height := math.Round(chartHeight * float64(value(d)) / float64(max(most, 1)))
		c.Bars = append(c.Bars, bar{chartHeight - height, height, d.Name + ": " + show(value(d))})
	}
	return c
}

func plainNumber(n int64) string { return strconv.FormatInt(n, 10) }

func activeTime(seconds int64) string {
	switch {
	case seconds < 60:
		return fmt.Sprintf("%d s", seconds)
	case seconds < 3600:
		return fmt.Sprintf("%d min %d s", seconds/60, seconds%60)
	}
	return fmt.Sprintf("%d h %d min", seconds/3600, seconds/60%60)
}

func usagePage(v *request) (page, error) {
	periods := map[string]int{"week": 7, "": 30, "year": 366}
	f := usage.Filter{App: v.param("app"), School: v.param("school"), Days: cmp.Or(periods[v.param("period")], periods[""])}
	sum, err := v.Usage(v.ctx(), f)
	if err != nil {
		return page{}, err
	}
	with := func(name, value string) string {
		return web.WithQuery(route("usage"), url.Values{"app": {f.App}, "school": {f.School}, "period": {v.param("period")}, name: {value}})
	}
	p := page{Title: "Usage", Lead: "Launches of apps written for Scholastic Learning Zone, and the time spent in them. Days are in UTC."}
	for _, tab := range []link{{Label: "A week", To: "week"}, {Label: "30 days"}, {Label: "A year", To: "year"}} {
		p.Tabs = append(p.Tabs, link{Label: tab.Label, To: with("period", tab.To), Current: periods[tab.To] == f.Days})
	}
	if f.App+f.School != "" {
		p.Back = &link{Label: "All apps and schools", To: route("usage")}
	}
	if sum.Apps == nil {
		p.Sections = []section{{Text: "No such app has been launched from the portal in this time."}}
		return p, nil
	}
	totals := func(title, what, filter string, all []usage.Total) section {
		t := &table{Label: title, Head: []string{what, "Launches", "Active time"}}
		for _, total := range all {
			name := cell{Text: total.Name}
			if filter != "" {
				name.To = with(filter, total.ID)
			}
			if total.Launches+total.Seconds > 0 {
				t.Rows = append(t.Rows, []cell{name, {Text: plainNumber(total.Launches)}, {Text: activeTime(total.Seconds)}})
			}
		}
		return section{Title: title, Table: t}
	}
	p.Sections = []section{
		{Charts: []chart{
			chartOf("Launches each day", sum.Days, func(t usage.Total) int64 { return t.Launches }, plainNumber),
			chartOf("Active time each day", sum.Days, func(t usage.Total) int64 { return t.Seconds }, activeTime),
		}},
		totals("By app", "App", "app", sum.Apps), totals("By school", "School", "school", sum.Schools), totals("By day", "Day", "", sum.Days),
	}
	return p, nil
}
