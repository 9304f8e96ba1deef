// Package oneroster reads OneRoster CSV 1.1 and 1.2, full and delta.
package oneroster

import (
	"cmp"
	"errors"
	"slices"
	"strings"

	"github.com/hallpass-sso/hallpass/internal/roster"
	"github.com/hallpass-sso/hallpass/internal/roster/archive"
	"github.com/hallpass-sso/hallpass/internal/roster/imports"
)

const keyColumn = "sourcedId"

// sheet describes one of the CSV files.
type sheet struct {
	name  string
	needs []string
	// ids returns the entries that a row may be, from its sourcedId alone.
	ids  func(r *reader, sourcedID string) []roster.ID
	read func(r *reader, rec *record, row *roster.Row) error
}

func singleID(collection string) func(*reader, string) []roster.ID {
	return func(r *reader, sourcedID string) []roster.ID { return []roster.ID{r.id(collection, sourcedID)} }
}

// sheets lists the files in the order of reading: each after those that it refers to.
var sheets = []sheet{
	{"orgs", []string{"name", "type"}, nil, (*reader).organization},
	{"academicSessions", []string{"title"}, singleID("session"), (*reader).term},
	{"courses", []string{"title"}, singleID("course"), (*reader).course},
	{"classes", []string{"title", "schoolSourcedId"}, singleID("section"), (*reader).class},
	{"users", []string{"givenName", "familyName"}, (*reader).personIDs, (*reader).user},
	{"roles", []string{"userSourcedId", "role", "orgSourcedId"}, singleID("role"), (*reader).role},
	{"enrollments", []string{"classSourcedId", "userSourcedId", "role"}, singleID("enrollment"), (*reader).enrollment},
	{"studentGroups", []string{"title", "classSourcedId"}, singleID("studentGroup"), (*reader).group},
}

// Format returns the OneRoster format.
func Format() imports.Format {
	return imports.Format{Name: "oneroster", Expects: "OneRoster's files, such as users.csv", Recognizes: recognizes, Read: read}
}

// recognizes takes an export whose manifest, if it has one, is OneRoster's, and in which every
// roster file has the sourcedId column. Other formats use the same file names without it.
func recognizes(a *archive.Archive) (found bool, err error) {
	r := &reader{a: a, modes: map[string]string{}}
	if err := r.readManifest(); err != nil {
		return false, err
	}
	for _, s := range sheets {
		f, counts := r.file(s.name)
		if found = found || f.Name != ""; !counts {
			continue
		}
		t, err := openTable(f, keyColumn, 0)
		if err != nil {
			return false, err
		}
		_ = t.Close() // it was only read
	}
	return found, nil
}

type reader struct {
	givenOrder imports.DateOrder
	a          *archive.Archive
	w          *roster.Writer
	modes      map[string]string // from the manifest
	dates      *dates
	people     map[string]person // by sourcedId
	roles      map[string]role   // each user's primary role, in 1.2
	districts  []string          // those in orgs.csv
	agents     bool              // whether any user has agents
}

func (r *reader) id(collection, sourcedID string) roster.ID {
	if sourcedID == "" {
		return ""
	}
	return roster.NewID(collection, r.w.Root.Tenant, sourcedID)
}

func read(a *archive.Archive, o imports.Options, w *roster.Writer) error {
	r := &reader{givenOrder: o.Dates, a: a, w: w, modes: map[string]string{}, people: map[string]person{}, roles: map[string]role{}}
	if err := cmp.Or(r.readManifest(), r.scanRoles()); err != nil {
		return err
	}
	for _, s := range sheets {
		if err := r.readSheet(s); err != nil {
			return err
		}
	}
	for _, ofStudents := range []bool{true, false} {
		if err := r.readAgents(ofStudents); err != nil {
			return err
		}
	}
	return r.skipOthers()
}

func (r *reader) readManifest() error {
	f, ok := r.a.File("manifest.csv")
	if !ok {
		return nil
	}
	t, err := openTable(f, "propertyName", 0)
	if err != nil {
		return err
	}
	return t.each(func(rec *record) error {
		name, isFile := strings.CutPrefix(strings.ToLower(rec.get("propertyName")), "file.")
		mode := strings.ToLower(rec.get("value"))
		_, there := r.a.File(name + ".csv")
		switch {
		case !isFile:
		case !slices.Contains([]string{"absent", "bulk", "delta"}, mode):
			return roster.Faultf(f.Name, rec.line, "%q is not absent, bulk or delta", mode)
		case mode != "absent" && !there && slices.ContainsFunc(sheets, func(s sheet) bool { return strings.EqualFold(s.name, name) }):
			return roster.Faultf(f.Name, rec.line, "it says %s, but the export has no %s.csv", mode, name)
		default:
			r.modes[name] = mode
		}
		return nil
	})
}

// file returns a sheet's file, and whether to read it: the manifest may mark it absent.
func (r *reader) file(name string) (archive.File, bool) {
	f, ok := r.a.File(name + ".csv")
	return f, ok && r.modes[strings.ToLower(name)] != "absent"
}

var errHasStatus = errors.New("a row has a status")

// isFull goes by the manifest. Without one, only a delta's rows have a status.
func (r *reader) isFull(s sheet, f archive.File) (bool, error) {
	if mode, listed := r.modes[strings.ToLower(s.name)]; listed {
		return mode == "bulk", nil
	}
	t, err := openTable(f, keyColumn, 0)
	if err == nil {
		err = t.each(func(rec *record) error {
			if rec.get("status") != "" {
				return errHasStatus
			}
			return nil
		})
	}
	if errors.Is(err, errHasStatus) {
		return false, nil
	}
	return true, err
}

func (r *reader) readSheet(s sheet) error {
	f, ok := r.file(s.name)
	if !ok {
		return nil
	}
	full, err := r.isFull(s, f)
	if err != nil {
		return err
	}
	t, err := openTable(f, keyColumn, 1)
	if err != nil {
		return err
	}
	feed := "oneroster " + s.name
	if r.dates = (&dates{reader: r, file: f}); full && s.ids != nil {
		r.w.MarkFull(feed, f.Name)
	}
	var organizations []roster.Row
	rows := 0
	err = t.each(func(rec *record) error {
		rows++
		row := roster.Row{File: f.Name, Line: rec.line, Feed: feed}
		switch err := r.readRow(s, rec, &row); {
		case err != nil || r.dates.err != nil:
			return cmp.Or(err, r.dates.err)
		case s.ids != nil:
			return r.w.Put(row)
		case row.Problem == nil && row.Entries == nil:
			r.w.Skip("organizations to delete, which only an administrator can")
		case len(organizations) <= roster.MaxOrganizations:
			organizations = append(organizations, row)
		}
		return nil
	})
	if t.damaged || rows == 0 {
		r.w.MarkDamaged(feed)
	}
	if err != nil {
		return err
	}
	return r.w.PutOrganizations(organizations)
}

func (r *reader) readRow(s sheet, rec *record, row *roster.Row) (err error) {
	sourcedID := rec.required(keyColumn)
	switch {
	case sourcedID == "":
		rec.t.damaged = true
	case isActive(rec):
		err = cmp.Or(rec.t.need(s.needs...), s.read(r, rec, row))
	case !slices.Contains([]string{"tobedeleted", "inactive"}, normalize(rec.get("status"))):
		rec.failf("status is %q, and not active or tobedeleted", rec.get("status"))
	case s.ids != nil:
		row.Remove = s.ids(r, sourcedID)
	}
	if row.Problem = rec.problem; row.Problem != nil && s.ids != nil {
		row.Entries = nil
		for _, id := range s.ids(r, sourcedID) {
			row.Entries = append(row.Entries, roster.Entry{ID: id})
		}
	}
	return err
}

func (r *reader) skipOthers() error {
	for _, f := range r.a.Files("") {
		name := strings.TrimSuffix(strings.ToLower(f.Name), ".csv")
		_, counts := r.file(name)
		if name == "manifest" || (counts && slices.ContainsFunc(sheets, func(s sheet) bool { return strings.EqualFold(s.name, name) })) {
			continue
		}
		t, err := openTable(f, keyColumn, 1)
		if err != nil {
			r.w.Note(roster.Faultf(f.Name, 0, "it is no part of a roster, and was not read"))
			continue
		}
		if err := t.each(func(*record) error { r.w.Skip(f.Name); return nil }); err != nil {
			return err
		}
	}
	return nil
}
