// Package oneroster reads OneRoster CSV 1.0, 1.1 and 1.2, full and delta.
package oneroster

import (
	"cmp"
	"slices"

	"github.com/hallpass-sso/hallpass/internal/roster"
	"github.com/hallpass-sso/hallpass/internal/roster/archive"
	"github.com/hallpass-sso/hallpass/internal/roster/formats/csvfile"
	"github.com/hallpass-sso/hallpass/internal/roster/imports"
)

const keyColumn = "sourcedId"

// layout is that of every file. The aliases are the columns' names in 1.0.
var layout = csvfile.Layout{
	Key:     keyColumn,
	Aliases: map[string]string{"agentSourcedIds": "agents", "termSourcedIds": "termSourcedId", "grades": "grade"},
	Dates:   []string{"startDate", "beginDate", "endDate"},
}

// sheet describes one of the CSV files.
type sheet struct {
	name  string
	needs []string
	// collection is that of a row's id. Organizations and people have ids of their own.
	collection string
	read       func(r *reader, rec *csvfile.Row, row *roster.Row) error
}

const (
	orgsFile  = "orgs"
	usersFile = "users"
	rolesFile = "roles"
)

// sheets lists the files in the order of reading: each after those that it refers to.
var sheets = []sheet{
	{orgsFile, []string{"name", "type"}, "", (*reader).organization},
	{"academicSessions", []string{"title"}, "session", (*reader).term},
	{"courses", []string{"title"}, "course", (*reader).course},
	{"classes", []string{"title", "schoolSourcedId"}, "section", (*reader).class},
	{usersFile, []string{"givenName", "familyName"}, "", (*reader).user},
	{rolesFile, []string{"userSourcedId", "role", "orgSourcedId"}, "role", (*reader).role},
	{"enrollments", []string{"classSourcedId", "userSourcedId", "role"}, "enrollment", (*reader).enrollment},
	{"studentGroups", []string{"title", "classSourcedId"}, "studentGroup", (*reader).group},
}

func feedOf(sheet string) string { return "oneroster " + sheet }

// Format returns the OneRoster format.
func Format() imports.Format {
	return imports.Format{Name: "oneroster", Expects: "OneRoster's files, such as users.csv", Recognizes: recognizes, Read: read}
}

// recognizes takes an export whose manifest, if it has one, is OneRoster's, and in which every
// roster file has the sourcedId column. Other formats use the same file names without it, so empty
// files count only if the export has no others.
func recognizes(a *archive.Archive) (bool, error) {
	r := &reader{Export: csvfile.Export{Archive: a}, modes: map[string]string{}}
	manifest, marked := a.File(manifestFile)
	if marked {
		if err := manifestLayout.Scan(manifest, r.manifestRow); err != nil {
			return false, err
		}
	}
	found := 0
	for _, s := range sheets {
		f, counts := r.file(s.name)
		if f.Name != "" {
			found++
		}
		if !counts {
			continue
		}
		t, err := layout.Header(f)
		if err != nil {
			return false, err
		}
		marked = marked || t.Has(keyColumn)
	}
	return found > 0 && (marked || found == len(a.Files(".csv"))), nil
}

type reader struct {
	csvfile.Export
	modes     map[string]string    // from the manifest
	people    map[string][]person  // by sourcedId
	roles     map[string][]role    // each user's in 1.2, the primary one first
	adults    map[string][]userRow // the rows of users.csv that are not students'
	replaced  map[person]bool      // by an entry of another kind
	districts []string             // those in orgs.csv
	agents    bool                 // whether any user has agents
}

func (r *reader) id(collection, sourcedID string) roster.ID {
	if sourcedID == "" {
		return ""
	}
	return roster.NewID(collection, r.Root.Tenant, sourcedID)
}

func read(a *archive.Archive, o imports.Options, w *roster.Writer) error {
	r := &reader{
		Export: csvfile.Export{Writer: w, Archive: a, Options: o},
		modes:  map[string]string{}, people: map[string][]person{}, roles: map[string][]role{}, adults: map[string][]userRow{}, replaced: map[person]bool{},
	}
	for _, step := range []func() error{r.readManifest, r.markFullFiles, r.scanRoles, r.scanAdults, r.readSheets, r.readAgents} {
		if err := step(); err != nil {
			return err
		}
	}
	return r.Finish(keyColumn, "userSourcedId")
}

func (r *reader) readSheets() error {
	var organizations []roster.Row
	err := r.readSheet(sheets[0], func(row roster.Row) error {
		if row.Problem == nil && row.Entries == nil {
			r.Skip("organizations to delete, which only an administrator can")
		} else if len(organizations) <= roster.MaxOrganizations {
			organizations = append(organizations, row)
		}
		return nil
	})
	if err == nil {
		err = r.PutOrganizations(organizations)
	}
	for _, s := range sheets[1:] {
		if err == nil {
			err = r.readSheet(s, r.Put)
		}
	}
	return err
}

func (r *reader) readSheet(s sheet, put func(roster.Row) error) error {
	f, ok := r.file(s.name)
	if !ok {
		return nil
	}
	feed := feedOf(s.name)
	return r.Read(f, layout, feed, func(rec *csvfile.Row) error {
		row := roster.Row{File: f.Name, Line: rec.Line, Feed: feed}
		if err := r.readRow(s, rec, &row); err != nil {
			return err
		}
		return put(row)
	})
}

func (r *reader) readRow(s sheet, rec *csvfile.Row, row *roster.Row) (err error) {
	sourcedID := rec.Required(keyColumn)
	switch {
	case sourcedID == "":
		rec.Table.Damaged = true
	case isActive(rec):
		err = cmp.Or(rec.Table.Need(s.needs...), s.read(r, rec, row))
	case !slices.Contains([]string{"tobedeleted", "inactive"}, csvfile.Normalize(rec.Get("status"))):
		rec.Failf("status is %q, and not active or tobedeleted", rec.Get("status"))
	case s.name == usersFile:
		row.Remove, err = r.usersToDelete(rec, sourcedID)
	default:
		row.Remove = r.possibleIDs(s, sourcedID)
	}
	if row.Problem = rec.Problem; row.Problem != nil && s.name != orgsFile {
		row.Entries = nil
		for _, id := range r.possibleIDs(s, sourcedID) {
			row.Entries = append(row.Entries, roster.Entry{ID: id})
		}
	}
	return err
}

// possibleIDs returns the entries that a row may be, from its sourcedId alone.
func (r *reader) possibleIDs(s sheet, sourcedID string) []roster.ID {
	switch s.name {
	case orgsFile:
		return nil
	case usersFile:
		return roster.PersonIDs(r.Root.Tenant, sourcedID)
	}
	return []roster.ID{r.id(s.collection, sourcedID)}
}

// defaultOwner returns the organization for rows that name none.
func (r *reader) defaultOwner() string {
	switch {
	case len(r.districts) == 1 && r.Owns(r.districts[0]):
		return r.districts[0] // even in a state's export
	case len(r.districts) == 1 || r.District != "":
		return r.Sender() // which the export knows by another id, or does not name
	}
	return r.Root.ID
}
