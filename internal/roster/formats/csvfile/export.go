package csvfile

import (
	"cmp"
	"errors"
	"fmt"
	"path"
	"slices"
	"strings"

	"github.com/hallpass-sso/hallpass/internal/roster"
	"github.com/hallpass-sso/hallpass/internal/roster/archive"
	"github.com/hallpass-sso/hallpass/internal/roster/imports"
)

// Export is a set of CSV files on its way into the roster.
type Export struct {
	*roster.Writer
	Archive *archive.Archive
	Options imports.Options

	read    []string // the names of the files
	remarks []remark
}

// remark is a note that many rows may call for.
type remark struct {
	file, message string
	line, rows    int
}

// Remark notes something about a row. Rows with the same message share one note.
func (r *Row) Remark(message string) {
	e := r.Table.export
	i := slices.IndexFunc(e.remarks, func(m remark) bool { return m.file == r.Table.Name && m.message == message })
	if i < 0 {
		i, e.remarks = len(e.remarks), append(e.remarks, remark{file: r.Table.Name, message: message, line: r.Line})
	}
	e.remarks[i].rows++
}

// maxRemarks is how many remarks there may be before they stop naming values.
const maxRemarks = 50

// RemarkOn is [Row.Remark] with a note for each value.
func (r *Row) RemarkOn(value, message string) {
	if len(r.Table.export.remarks) < maxRemarks {
		message += fmt.Sprintf(": %q", value)
	}
	r.Remark(message)
}

// Read calls fn for each row of a file, which counts as read. A file with no rows gets a note.
// Feed is the file's, if it has one: its removals need confirming if it is empty or damaged.
func (e *Export) Read(f archive.File, l Layout, feed string, fn func(*Row) error) error {
	t, err := l.open(f, 1)
	if err != nil {
		return err
	}
	t.export, e.read = e, append(e.read, f.Name)
	empty := true
	err = t.each(func(r *Row) error {
		empty = false
		return fn(r)
	})
	if empty {
		e.Note(roster.Faultf(f.Name, 0, "it has no rows"))
	}
	if empty || t.Damaged {
		e.MarkDamaged(feed)
	}
	return err
}

// Reread is [Export.Read] for a further pass over a file.
func (e *Export) Reread(f archive.File, l Layout, fn func(*Row) error) error {
	return l.Scan(f, func(r *Row) error {
		r.Table.export = e
		return fn(r)
	})
}

// Finish reports the rows' remarks, and the files that were not read. It counts as skipped the
// rows of those that have one of the key columns.
func (e *Export) Finish(keys ...string) error {
	for _, m := range e.remarks {
		e.Note(roster.Faultf(m.file, m.line, "%s (rows: %d)", m.message, m.rows))
	}
	for _, f := range e.Archive.Files("") {
		if slices.Contains(e.read, f.Name) {
			continue
		}
		if err := e.skip(f, keys); err != nil {
			return err
		}
	}
	return nil
}

func (e *Export) skip(f archive.File, keys []string) error {
	if !isCSV(f.Name) {
		keys = nil
	}
	for _, key := range keys {
		if t, err := (Layout{Key: key}).open(f, 1); err == nil {
			return t.each(func(*Row) error { e.Skip(f.Name); return nil })
		}
	}
	e.Note(roster.Faultf(f.Name, 0, "it has the name of none of this format's files, and was not read"))
	return nil
}

func isCSV(name string) bool { return strings.EqualFold(path.Ext(name), ".csv") }

// Matches reports whether an export has a CSV file with the layout's header and all the columns.
// A file that cannot be read does not match. Only a store that is down is an error.
func (l Layout) Matches(a *archive.Archive, name string, columns ...string) (bool, error) {
	f, ok := a.File(name)
	if !ok || !isCSV(name) {
		return false, nil
	}
	t, err := l.Header(f)
	if _, isFault := errors.AsType[*roster.Fault](err); isFault {
		return false, nil
	}
	return err == nil && cmp.Or(t.Need(l.Key), t.Need(columns...)) == nil, err
}
