package csvfile

import (
	"cmp"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strconv"
	"time"

	"github.com/hallpass-sso/hallpass/internal/roster"
	"github.com/hallpass-sso/hallpass/internal/roster/imports"
)

var (
	yearFirst = regexp.MustCompile(`^(\d{4})[-/.] ?(\d{1,2})[-/.] ?(\d{1,2})(?:[ T].*)?$`)
	yearLast  = regexp.MustCompile(`^(\d{1,2})([-/.]) ?(\d{1,2})[-/.] ?(\d{4}|\d{2})(?:[ T].*)?$`)
	// layouts are the spellings whose order is plain.
	layouts = []string{"20060102", "2-Jan-2006", "2-Jan-06", "2 Jan 2006", "Jan 2, 2006", "January 2, 2006", "2 January 2006"}
)

// dateOrders is what a file shows of how its dates are written.
type dateOrders struct {
	shown map[string]imports.DateOrder // by column, once a date has needed it
	noted []imports.DateOrder
}

// numericDate is a date such as 3/4/2026, whose order depends on the country.
type numericDate struct {
	first, second int
	year          string
	dotted        bool
}

func parseNumeric(cell string) (d numericDate, ok bool) {
	parts := yearLast.FindStringSubmatch(cell)
	if parts == nil {
		return d, false
	}
	d.first, _ = strconv.Atoi(parts[1]) // digits
	d.second, _ = strconv.Atoi(parts[3])
	d.year, d.dotted = parts[4], parts[2] == "."
	return d, true
}

// onlyOrder returns the order of a date that can be read just one way.
func (d numericDate) onlyOrder() imports.DateOrder {
	switch {
	case d.first > 12 && d.second <= 12:
		return imports.DayFirst
	case d.second > 12 && d.first <= 12:
		return imports.MonthFirst
	}
	return ""
}

// in reads two-digit years as POSIX does: from 1969 to 2068.
func (d numericDate) in(order imports.DateOrder) (time.Time, error) {
	layout := "2/1/"
	if order == imports.MonthFirst {
		layout = "1/2/"
	}
	return time.Parse(layout+"2006"[4-len(d.year):], fmt.Sprintf("%d/%d/%s", d.first, d.second, d.year))
}

// Date reads a date, or returns 0 for an empty cell. The column must be among [Layout.Dates].
func (r *Row) Date(column string) roster.Date {
	cell := r.Get(column)
	if day, err := roster.ParseDate(cell); err == nil || r.Problem != nil {
		return day
	}
	for _, layout := range layouts {
		if t, err := time.Parse(layout, cell); err == nil {
			return roster.DateOf(t)
		}
	}
	if parts := yearFirst.FindStringSubmatch(cell); parts != nil {
		if day, err := roster.ParseDate(fmt.Sprintf("%s-%02s-%02s", parts[1], parts[2], parts[3])); err == nil {
			return day
		}
	}
	if d, ok := parseNumeric(cell); ok {
		if t, err := d.in(r.dateOrder(column, d)); err == nil {
			return roster.DateOf(t)
		}
	}
	r.Failf("%s is %q, and not a date such as 2026-08-15", column, cell)
	return 0
}

// dateOrder takes a column's order from any date in it that can be read only one way, or else from
// the file's other columns, or else from the format.
func (r *Row) dateOrder(column string, d numericDate) imports.DateOrder {
	t := r.Table
	if given := t.export.Options.Dates; given != "" || d.first == d.second {
		return given
	}
	if t.orders.shown == nil {
		t.orders.shown = map[string]imports.DateOrder{}
		t.err = t.layout.Scan(t.File, t.orders.learn)
	}
	order := t.orders.shown[column]
	if others := slices.Compact(slices.Collect(maps.Values(t.orders.shown))); order == "" && len(others) == 1 {
		order = others[0]
	}
	if order == "" && d.dotted {
		order = imports.DayFirst
	}
	switch order = cmp.Or(order, t.layout.DateOrder); {
	case order == "":
		t.err = cmp.Or[error](t.err, roster.Faultf(t.Name, r.Line,
			"every date in %s, such as %q, could be read month first or day first; write them as 2026-08-15, or say which order they have (--dates)", column, r.Get(column)))
	case order != t.layout.DateOrder && !slices.Contains(t.orders.noted, order):
		t.orders.noted = append(t.orders.noted, order)
		t.export.Note(roster.Faultf(t.Name, r.Line, "dates such as %q were read %s; if that is wrong, choose their order (--dates)", r.Get(column), order))
	}
	return order
}

func (o *dateOrders) learn(r *Row) error {
	for _, column := range r.Table.layout.Dates {
		d, _ := parseNumeric(r.Get(column))
		order := d.onlyOrder()
		if order == "" || r.Problem != nil {
			continue
		}
		if cmp.Or(o.shown[column], order) != order {
			return roster.Faultf(r.Table.Name, r.Line, "%s has dates both month first and day first, such as %q", column, r.Get(column))
		}
		o.shown[column] = order
	}
	return nil
}
