package watermark

import (
	"cmp"
	"context"
	"reflect"
	"strings"

	"github.com/hallpass-sso/hallpass/certs"
	"github.com/hallpass-sso/hallpass/internal/roster"
	"github.com/hallpass-sso/hallpass/internal/roster/archive"
	"github.com/hallpass-sso/hallpass/internal/roster/formats/csvfile"
	"github.com/hallpass-sso/hallpass/internal/roster/imports"
)

// csvImport is one of the seven imports as a file, with the columns that tell it from the others.
type csvImport struct {
	target  string
	columns []string
}

// csvImports is in the order of reading: each after those that it refers to.
var csvImports = []csvImport{
	{"hierarchy", []string{"full_path"}},
	{"terms", []string{"term_code", "term_name"}},
	{"users", []string{"user_id", "first_name", "last_name", "email", "role"}},
	{"group_templates", []string{"course_id", "node_name"}},
	{"groups", []string{"section_id", "section_name"}},
	{"group_memberships", []string{"section_name", "email", "role"}},
	{"academic_data", []string{"user_id", "term_code"}},
}

func (i csvImport) layout() csvfile.Layout {
	return csvfile.Layout{Key: i.columns[0], Dates: []string{"start_date", "end_date"}, DateOrder: imports.MonthFirst}
}

// CSVFormat returns the format of the seven imports as CSV files, whatever their names. The keys salt passwords.
func CSVFormat(keys func(context.Context) (*certs.Keyring, error)) imports.Format {
	return imports.Format{
		Name: "watermark-csv", Expects: "one of Watermark's CSV imports",
		Recognizes: func(a *archive.Archive) (bool, error) {
			files, err := csvFiles(a)
			return len(files) > 0, err
		},
		Read: func(a *archive.Archive, o imports.Options, w *roster.Writer) error {
			r := csvReader{Export: &csvfile.Export{Writer: w, Archive: a, Options: o}, keys: keys}
			return r.read()
		},
	}
}

// csvFiles returns an export's files by their targets. Of two that fit a header, the one with more columns does.
func csvFiles(a *archive.Archive) (map[string][]archive.File, error) {
	files := map[string][]archive.File{}
	for _, f := range a.Files(".csv") {
		var best csvImport
		for _, i := range csvImports {
			fits, err := i.layout().Matches(a, f.Name, i.columns...)
			if err != nil {
				return nil, err
			}
			if fits && len(i.columns) > len(best.columns) {
				best = i
			}
		}
		if best.target != "" {
			files[best.target] = append(files[best.target], f)
		}
	}
	return files, nil
}

type csvReader struct {
	*csvfile.Export
	keys func(context.Context) (*certs.Keyring, error)
}

func (c csvReader) read() error {
	files, err := csvFiles(c.Archive)
	switch {
	case err != nil:
		return err
	case len(files) == 0:
		return roster.Faultf("", 0, "no file has the header of one of Watermark's imports")
	case c.Root.ID == "":
		return roster.Faultf("", 0, "Watermark's files do not say whose they are; choose the organization (--organization)")
	case c.Options.Mode == imports.Full:
		return roster.Faultf("", 0, "Watermark's files only add and change, so they cannot be read as full")
	}
	if err := checkPasswords(files["users"]); err != nil {
		return err
	}
	r, err := newReader(c.Writer)
	if err != nil {
		return err
	}
	for _, i := range csvImports {
		for _, f := range files[i.target] {
			err := c.Read(f, i.layout(), "", func(rec *csvfile.Row) error { return c.put(r, i.target, rec) })
			// Later files find these rows by name.
			if err := cmp.Or(err, c.Flush()); err != nil {
				return err
			}
		}
	}
	return c.Finish()
}

// checkPasswords refuses too many before the first is hashed.
func checkPasswords(users []archive.File) error {
	count := 0
	for _, f := range users {
		err := csvfile.Layout{Key: "user_id"}.Scan(f, func(rec *csvfile.Row) error {
			if rec.Get("password") != "" {
				count++
			}
			if count > maxPasswords {
				return roster.Faultf(f.Name, rec.Line, "the export is over the limit of %d passwords; send it in parts", maxPasswords)
			}
			return nil
		})
		if err != nil {
			return err
		}
	}
	return nil
}

func (c csvReader) put(r *reader, target string, rec *csvfile.Row) error {
	in := rowFrom(rec)
	if target == "terms" {
		in.StartDate, in.EndDate = cell(rec.Date("start_date").String()), cell(rec.Date("end_date").String())
	}
	if rec.Failed() {
		return c.Put(roster.Row{File: rec.Table.Name, Line: rec.Line, Problem: rec.Problem})
	}
	if in.Password != "" && target == "users" {
		ctx := context.Background() // the writer stops a cancelled job at its next batch
		keys, err := c.keys(ctx)
		if err != nil {
			return err
		}
		in.Password = cell(rec.Raw("password"))
		if err := in.hashPassword(ctx, keys, c.Root.Tenant); err != nil {
			return err
		}
	}
	return r.putRow(target, rec.Table.Name, rec.Line, in)
}

var rowFields = reflect.VisibleFields(reflect.TypeFor[row]())

// rowFrom takes each field from the column that has its name in JSON.
func rowFrom(rec *csvfile.Row) (in row) {
	for _, field := range rowFields {
		if column, _, _ := strings.Cut(field.Tag.Get("json"), ","); column != "" {
			reflect.ValueOf(&in).Elem().FieldByIndex(field.Index).SetString(rec.Text(column))
		}
	}
	return in
}
