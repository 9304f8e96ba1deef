package oneroster

import (
	"cmp"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strconv"
	"time"

	"github.com/hallpass-sso/hallpass/internal/roster"
	"github.com/hallpass-sso/hallpass/internal/roster/archive"
	"github.com/hallpass-sso/hallpass/internal/roster/imports"
)

var (
	datePattern = regexp.MustCompile(`^(\d{1,4})([-/.]) ?(\d{1,2})[-/.] ?(\d{1,4})(?:[ T].*)?$`)
	dateColumns = []string{"startDate", "beginDate", "endDate"}
)

// dates reads the dates of one file.
type dates struct {
	*reader
	file   archive.File
	orders map[string]imports.DateOrder // by column, once one has been needed
	err    error                        // refuses the file
}

// ambiguous returns the first two numbers of a date whose order depends on the country.
func ambiguous(cell string) (a, b int, ok bool) {
	parts := datePattern.FindStringSubmatch(cell)
	if parts == nil || len(parts[1]) == 4 || parts[2] == "." {
		return 0, 0, false
	}
	a, _ = strconv.Atoi(parts[1]) // digits
	b, _ = strconv.Atoi(parts[3])
	return a, b, a != b
}

func (d *dates) read(r *record, column string) roster.Date {
	cell := r.get(column)
	if day, err := roster.ParseDate(cell); err == nil {
		return day
	}
	for _, layout := range []string{"2-Jan-2006", "2 Jan 2006", "Jan 2, 2006", "January 2, 2006", "2 January 2006"} {
		if t, err := time.Parse(layout, cell); err == nil {
			return roster.DateOf(t)
		}
	}
	if parts := datePattern.FindStringSubmatch(cell); parts != nil {
		year, month, day := parts[4], parts[3], parts[1]
		if _, _, isAmbiguous := ambiguous(cell); len(parts[1]) == 4 {
			year, day = day, year
		} else if isAmbiguous && d.order(r, column) == imports.MonthFirst {
			month, day = day, month
		}
		if day, err := roster.ParseDate(fmt.Sprintf("%s-%02s-%02s", year, month, day)); err == nil {
			return day
		}
	}
	r.failf("%s is %q, and not a date such as 2026-08-15", column, cell)
	return 0
}

// order takes a column's order from any date in it that can be read only one way, or else from
// the file's other columns.
func (d *dates) order(r *record, column string) imports.DateOrder {
	if d.givenOrder != "" {
		return d.givenOrder
	}
	if d.orders == nil {
		d.err = d.scanOrders()
	}
	if d.orders[column] == "" && d.err == nil {
		others := slices.Compact(slices.Collect(maps.Values(d.orders)))
		either := fmt.Sprintf("every date in %s, such as %q, could be read month first or day first", column, r.get(column))
		if len(others) != 1 {
			d.err = roster.Faultf(d.file.Name, r.line, "%s; write them as 2026-08-15, or say which order they have (--dates)", either)
			return ""
		}
		d.orders[column] = others[0]
		d.w.Note(roster.Faultf(d.file.Name, r.line, "%s; they were read %s, as the file's other dates are", either, others[0]))
	}
	return d.orders[column]
}

func (d *dates) scanOrders() error {
	d.orders = map[string]imports.DateOrder{}
	t, err := openTable(d.file, keyColumn, 0)
	if err != nil {
		return err
	}
	return t.each(func(r *record) error {
		for _, column := range dateColumns {
			a, b, isAmbiguous := ambiguous(r.get(column))
			if !isAmbiguous || (a > 12) == (b > 12) {
				continue
			}
			order := map[bool]imports.DateOrder{true: imports.DayFirst, false: imports.MonthFirst}[a > 12]
			if cmp.Or(d.orders[column], order) != order {
				return roster.Faultf(t.Name, r.line, "%s has dates both month first and day first, such as %q", column, r.get(column))
			}
			d.orders[column] = order
		}
		return nil
	})
}
