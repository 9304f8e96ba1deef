package csvfile

import (
	"fmt"
	"slices"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"

	"github.com/hallpass-sso/hallpass/internal/roster"
)

const (
	maxCell = 1000
	// MaxItems is the most items that a list may have.
	MaxItems = 1000
)

// Row is one row of a table. It is valid until the next is read.
type Row struct {
	Table *Table
	Line  int
	// Problem is the first thing wrong with it.
	Problem error

	cells []string
}

// Failed reports whether the row has a problem.
func (r *Row) Failed() bool { return r.Problem != nil }

// Failf fails the row, unless it has failed already.
func (r *Row) Failf(format string, args ...any) {
	if r.Problem == nil {
		r.Problem = fmt.Errorf(format, args...)
	}
}

// Drop reports a value that is left out. A failed row reports none, since its cells may have slipped.
func (r *Row) Drop(what, value string) {
	if r.Problem == nil && r.Table.export != nil {
		r.Table.export.Drop(r.Table.Name, r.Line, what, value)
	}
}

// Raw returns a cell exactly as it stands, or "" if the file has no such column.
func (r *Row) Raw(column string) string {
	if i := r.Table.position(column); i >= 0 && i < len(r.cells) {
		return r.cells[i]
	}
	return ""
}

// Get returns a cell without outer spaces, or "" if the file has no such column.
func (r *Row) Get(column string) string {
	// Spreadsheets keep the zeros of an id that is written ="007".
	cell := strings.TrimSpace(r.Raw(column))
	if len(cell) > 2 && strings.HasPrefix(cell, `="`) && strings.HasSuffix(cell, `"`) {
		cell = cell[2 : len(cell)-1]
	}
	return strings.Clone(norm.NFC.String(cell))
}

// Text is [Row.Get] for one line of text, of limited length.
func (r *Row) Text(column string) string {
	cell := r.Get(column)
	if len(cell) > maxCell {
		r.Failf("%s is over the limit of %d bytes", column, maxCell)
		return ""
	}
	if strings.ContainsFunc(cell, unicode.IsControl) {
		return strings.Join(strings.FieldsFunc(cell, unicode.IsControl), " ")
	}
	return cell
}

// Required is [Row.Text] for a cell that must not be empty.
func (r *Row) Required(column string) string {
	cell := r.Text(column)
	if cell == "" {
		r.Failf("%s is empty", column)
	}
	return cell
}

// List returns a cell's items, which commas part.
func (r *Row) List(column string) (items []string) {
	for item := range strings.SplitSeq(r.Get(column), ",") {
		switch item = strings.TrimSpace(item); {
		case item == "":
		case len(items) == MaxItems:
			r.Failf("%s is over the limit of %d items", column, MaxItems)
			return nil
		default:
			items = append(items, item)
		}
	}
	return items
}

// Flag reads true or false, and returns otherwise for an empty cell.
func (r *Row) Flag(column string, otherwise bool) bool {
	switch cell := strings.ToLower(r.Get(column)); cell {
	case "":
	case "true", "yes", "y", "t", "1":
		return true
	case "false", "no", "n", "f", "0":
		return false
	default:
		r.Failf("%s is %q, and not true or false", column, cell)
	}
	return otherwise
}

// Fields returns the cells that the roster keeps under their own names.
func (r *Row) Fields(columns ...string) roster.Fields {
	fields := roster.Fields{}
	for _, column := range columns {
		roster.Set(fields, column, r.Text(column))
	}
	return fields
}

// Grades reads a list of grades, or of ranges such as 9-12, and reports those that are not known.
func (r *Row) Grades(column string) (grades []roster.Grade) {
	for _, item := range r.List(column) {
		found := roster.ParseGrades(item)
		if low, high, isRange := strings.Cut(item, "-"); found == nil && isRange {
			found = gradeRange(low, high)
		}
		if found == nil {
			r.Drop("grade", item)
		}
		for _, g := range found {
			if !slices.Contains(grades, g) {
				grades = append(grades, g)
			}
		}
	}
	return grades
}

// GradeRange returns the grades from one column's to another's, or else the one that is known.
func (r *Row) GradeRange(low, high string) []roster.Grade {
	ends := slices.Concat(r.Grades(low), r.Grades(high))
	if len(ends) == 2 {
		if all := gradeRange(string(ends[0]), string(ends[1])); all != nil {
			return all
		}
	}
	return ends
}

func gradeRange(low, high string) []roster.Grade {
	ends := roster.ParseGrades(low, high)
	if len(ends) != 2 {
		return nil
	}
	from, to := slices.Index(roster.Grades, ends[0]), slices.Index(roster.Grades, ends[1])
	if from > to {
		return nil
	}
	// Few schools have a transitional year, so a range has it only at an end.
	return slices.DeleteFunc(slices.Clone(roster.Grades[from:to+1]), func(g roster.Grade) bool { return g == "TK" && !slices.Contains(ends, g) })
}
