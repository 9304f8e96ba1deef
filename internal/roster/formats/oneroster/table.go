package oneroster

import (
	"bufio"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"

	"github.com/hallpass-sso/hallpass/internal/platform/text"
	"github.com/hallpass-sso/hallpass/internal/roster/archive"
)

const (
	maxRecord = 256 << 10
	maxCell   = 1000
	// maxTitleRows is how many rows may stand above the header.
	maxTitleRows = 20
)

// table is a CSV file, as a spreadsheet may have saved it.
type table struct {
	archive.File
	io.Closer
	csv     *csv.Reader
	bounded *text.Bounded
	columns map[string]int
	width   int
	above   int  // lines before the first row
	damaged bool // some row could not be read
}

// normalize makes "Sourced Id", "sourced_id" and "sourcedId" one name.
func normalize(name string) string { return strings.Join(text.Words(name), "") }

// openTable finds the header, which is the first row with the key column. A file with nothing in
// it is a table with no rows.
func openTable(f archive.File, key string, share float64) (*table, error) {
	r, err := f.Text(share)
	if err != nil {
		return nil, err
	}
	t := &table{File: f, Closer: r, bounded: &text.Bounded{R: r, Limit: maxRecord}}
	lines, blank := bufio.NewReader(t.bounded), true
	t.csv = csv.NewReader(lines)
	t.csv.FieldsPerRecord, t.csv.ReuseRecord = -1, true
	for t.above < maxTitleRows && err == nil {
		var line string
		if line, err = lines.ReadString('\n'); strings.TrimSpace(line) != "" {
			blank = false
		}
		if t.above++; t.parseHeader(line, key) {
			return t, nil
		}
	}
	switch {
	case errors.Is(err, io.EOF) && blank:
		return t, nil
	case err == nil || errors.Is(err, io.EOF):
		err = fmt.Errorf("it has no header with the column %s", key)
	}
	return nil, errors.Join(f.Fault(1, err), r.Close())
}

func (t *table) parseHeader(line, key string) bool {
	for _, comma := range ",;\t|" {
		r := csv.NewReader(strings.NewReader(line))
		r.Comma, r.LazyQuotes = comma, true
		names, _ := r.Read() // what cannot be read is no header
		columns := map[string]int{}
		for i, name := range slices.Backward(names) {
			columns[normalize(name)] = i
		}
		if _, ok := columns[normalize(key)]; ok {
			t.columns, t.width, t.csv.Comma, t.csv.TrimLeadingSpace = columns, len(names), comma, comma != '\t'
			return true
		}
	}
	return false
}

// need refuses a file that lacks a column.
func (t *table) need(names ...string) error {
	for _, name := range names {
		if _, ok := t.columns[strings.ToLower(name)]; !ok && t.columns != nil {
			return t.Fault(t.above, fmt.Errorf("it has no column %s", name))
		}
	}
	return nil
}

// record is a row. The first thing wrong with it is kept in problem.
type record struct {
	t       *table
	line    int
	cells   []string
	problem error
}

func (r *record) failf(format string, args ...any) {
	if r.problem == nil {
		r.problem = fmt.Errorf(format, args...)
	}
}

// get returns a cell, or "" if the file has no such column.
func (r *record) get(name string) string {
	i, ok := r.t.columns[strings.ToLower(name)]
	if !ok || i >= len(r.cells) {
		return ""
	}
	// Spreadsheets keep the zeros of an id that is written ="007".
	cell := strings.TrimSpace(r.cells[i])
	if len(cell) > 2 && strings.HasPrefix(cell, `="`) && strings.HasSuffix(cell, `"`) {
		return cell[2 : len(cell)-1]
	}
	return strings.Clone(norm.NFC.String(cell))
}

// text is get for one line of text.
func (r *record) text(name string) string {
	cell := r.get(name)
	if len(cell) > maxCell {
		r.failf("%s is over the limit of %d bytes", name, maxCell)
		return ""
	}
	if strings.ContainsFunc(cell, unicode.IsControl) {
		return strings.Join(strings.FieldsFunc(cell, unicode.IsControl), " ")
	}
	return cell
}

func (r *record) required(name string) string {
	cell := r.text(name)
	if cell == "" {
		r.failf("%s is empty", name)
	}
	return cell
}

func (r *record) list(name string) (items []string) {
	for item := range strings.SplitSeq(r.get(name), ",") {
		if item = strings.TrimSpace(item); item != "" {
			items = append(items, item)
		}
	}
	return items
}

func (r *record) flag(name string, otherwise bool) bool {
	switch cell := strings.ToLower(r.get(name)); cell {
	case "":
	case "true", "yes", "y", "t", "1":
		return true
	case "false", "no", "n", "f", "0":
		return false
	default:
		r.failf("%s is %q, and not true or false", name, cell)
	}
	return otherwise
}

// each calls fn for every row that is not empty, and closes the table.
func (t *table) each(fn func(*record) error) error {
	defer t.Close()
	for {
		t.bounded.Next()
		r, err := t.next()
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err == nil && (r.problem != nil || strings.TrimSpace(strings.Join(r.cells, "")) != "") {
			err = fn(r)
		}
		if err != nil {
			return err
		}
	}
}

func (t *table) next() (*record, error) {
	cells, err := t.csv.Read()
	r := &record{t: t, cells: cells}
	if bad, ok := errors.AsType[*csv.ParseError](err); ok {
		t.damaged, r.line = true, t.above+bad.StartLine
		r.failf("a quote is misplaced or left open, by line %d; put the cell in quotes, and double those within it", t.above+bad.Line)
		return r, nil
	}
	if errors.Is(err, io.EOF) {
		return nil, err
	} else if err != nil {
		return nil, t.Fault(0, err)
	}
	line, _ := t.csv.FieldPos(0)
	r.line = t.above + line
	filled := len(cells)
	for filled > 0 && strings.TrimSpace(cells[filled-1]) == "" {
		filled--
	}
	// Cells that have slipped would give a person another's school or role.
	if filled > t.width || (filled > 0 && len(cells) < t.width) {
		t.damaged = true
		r.failf("it has %d cells, and the header has %d; is it cut off, or a comma not in quotes?", len(cells), t.width)
	}
	return r, nil
}
