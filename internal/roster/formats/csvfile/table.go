// Package csvfile reads the CSV files of an export, as systems write them and as spreadsheets save
// them. It is what the CSV formats share: headers, cells, lists, dates and limits.
package csvfile

import (
	"bufio"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/hallpass-sso/hallpass/internal/platform/text"
	"github.com/hallpass-sso/hallpass/internal/roster/archive"
	"github.com/hallpass-sso/hallpass/internal/roster/imports"
)

const (
	maxRecord = 256 << 10
	// maxTitleRows is how many rows may stand above the header.
	maxTitleRows = 20
)

// Layout describes one kind of file. Columns are matched by [Normalize].
type Layout struct {
	// Key is a column that every such file has. The header is the first row with it.
	Key string
	// Aliases gives a column's other name, which counts if the file lacks the first.
	Aliases map[string]string
	// Dates lists the columns that hold dates, and DateOrder is their order if the format fixes it.
	Dates     []string
	DateOrder imports.DateOrder
	// BackslashQuotes says that \" is a quote within a cell.
	BackslashQuotes bool
}

// Table is an open CSV file.
type Table struct {
	archive.File
	io.Closer
	// Damaged says that some row could not be read, so the file may list more than it seems to.
	Damaged bool

	layout    Layout
	export    *Export
	csv       *csv.Reader
	bounded   *text.Bounded
	columns   map[string]int // by normalized name; nil if the file is empty
	positions map[string]int // a cache, by the names that callers use
	width     int
	above     int  // lines before the first row
	unpadded  bool // some row has had just the header's cells
	orders    dateOrders
	err       error // refuses the file
}

// Normalize makes "Sourced Id", "sourced_id" and "sourcedId" one name.
func Normalize(name string) string { return strings.Join(text.Words(name), "") }

// Header returns a file's header, as a table that is already closed. A file with nothing in it is
// a table with no columns.
func (l Layout) Header(f archive.File) (*Table, error) {
	t, err := l.open(f, 0)
	if err != nil {
		return nil, err
	}
	return t, t.Close()
}

// Scan calls fn for each row of a file, and reports nothing. Its rows cannot be asked for dates or grades.
func (l Layout) Scan(f archive.File, fn func(*Row) error) error {
	t, err := l.open(f, 0)
	if err != nil {
		return err
	}
	return t.each(fn)
}

func (l Layout) open(f archive.File, share float64) (*Table, error) {
	r, err := f.Text(share)
	if err != nil {
		return nil, err
	}
	t := &Table{File: f, Closer: r, layout: l, bounded: &text.Bounded{R: r, Limit: maxRecord}, positions: map[string]int{}}
	if l.BackslashQuotes {
		t.bounded.R = doubledQuotes{bufio.NewReader(r)}
	}
	lines, blank := bufio.NewReader(t.bounded), true
	t.csv = csv.NewReader(lines)
	t.csv.FieldsPerRecord, t.csv.ReuseRecord = -1, true
	for t.above < maxTitleRows && err == nil {
		var line string
		if line, err = lines.ReadString('\n'); strings.TrimSpace(line) != "" {
			blank = false
		}
		if t.above++; t.parseHeader(line) {
			return t, nil
		}
	}
	switch {
	case errors.Is(err, io.EOF) && blank:
		return t, nil
	case err == nil || errors.Is(err, io.EOF):
		err = fmt.Errorf("it has no header with the column %s", l.Key)
	}
	return nil, errors.Join(f.Fault(1, err), r.Close())
}

func (t *Table) parseHeader(line string) bool {
	for _, comma := range ",;\t|" {
		r := csv.NewReader(strings.NewReader(line))
		r.Comma, r.LazyQuotes = comma, true
		names, _ := r.Read() // what cannot be read is no header
		columns := map[string]int{}
		for i, name := range slices.Backward(names) {
			columns[Normalize(name)] = i
		}
		for name, alias := range t.layout.Aliases {
			_, has := columns[Normalize(name)]
			if i, ok := columns[Normalize(alias)]; ok && !has {
				columns[Normalize(name)] = i
			}
		}
		if _, ok := columns[Normalize(t.layout.Key)]; ok {
			t.columns, t.width, t.csv.Comma, t.csv.TrimLeadingSpace = columns, len(names), comma, comma != '\t'
			return true
		}
	}
	return false
}

// position returns a column's index, or -1.
func (t *Table) position(column string) int {
	i, ok := t.positions[column]
	if !ok {
		if i, ok = t.columns[Normalize(column)]; !ok {
			i = -1
		}
		t.positions[column] = i
	}
	return i
}

// Has reports whether the file has all the columns.
func (t *Table) Has(columns ...string) bool { return t.Need(columns...) == nil }

// Need refuses a file that lacks a column.
func (t *Table) Need(columns ...string) error {
	for _, column := range columns {
		if t.position(column) < 0 {
			return t.Fault(t.above, fmt.Errorf("it has no column %s", column))
		}
	}
	return nil
}

// Numbered returns those of the columns PREFIX2SUFFIX, PREFIX3SUFFIX and so on that the file has.
func (t *Table) Numbered(prefix, suffix string) (columns []string) {
	for n := 2; n <= MaxItems; n++ {
		if column := fmt.Sprint(prefix, n, suffix); t.position(column) >= 0 {
			columns = append(columns, column)
		}
	}
	return columns
}

// each calls fn for every row that is not empty, and closes the table.
func (t *Table) each(fn func(*Row) error) error {
	defer t.Close()
	for t.err == nil {
		t.bounded.Next()
		r, err := t.next()
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err == nil && (r.Problem != nil || len(r.cells) > 0) {
			err = fn(r)
		}
		if err != nil {
			return err
		}
	}
	return t.err
}

func (t *Table) next() (*Row, error) {
	cells, err := t.csv.Read()
	r := &Row{Table: t, cells: cells}
	if bad, ok := errors.AsType[*csv.ParseError](err); ok {
		t.Damaged, r.Line = true, t.above+bad.StartLine
		r.Failf("a quote is misplaced or left open, by line %d; put the cell in quotes, and double those within it", t.above+bad.Line)
		return r, nil
	}
	if errors.Is(err, io.EOF) {
		return nil, err
	} else if err != nil {
		return nil, t.Fault(0, err)
	}
	line, _ := t.csv.FieldPos(0)
	r.Line = t.above + line
	for len(r.cells) > 0 && strings.TrimSpace(r.cells[len(r.cells)-1]) == "" {
		r.cells = r.cells[:len(r.cells)-1]
	}
	// Cells that have slipped would give a person another's school or role, or put a password where
	// it is kept. Empty cells past the header are padding only in a file that pads its rows.
	switch {
	case len(r.cells) == 0:
	case len(cells) == t.width:
		t.unpadded = true
	case len(r.cells) > t.width || len(cells) < t.width || t.unpadded:
		t.Damaged = true
		r.Failf("it has %d cells, and the header has %d; is it cut off, or a comma not in quotes?", len(cells), t.width)
	}
	return r, nil
}

// doubledQuotes turns \" into "", which is how CSV escapes a quote.
type doubledQuotes struct{ r *bufio.Reader }

func (d doubledQuotes) Read(p []byte) (int, error) {
	n, err := d.r.Read(p)
	for i, c := range p[:n] {
		if c != '\\' {
			continue
		}
		next := p[i+1 : n]
		if len(next) == 0 {
			next, _ = d.r.Peek(1) // at the end there is none
		}
		if len(next) > 0 && next[0] == '"' {
			p[i] = '"'
		}
	}
	return n, err
}
