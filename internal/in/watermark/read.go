package watermark

import (
	"cmp"
	"encoding/json"
	"fmt"
	"slices"
	"time"

	"github.com/hallpass-sso/hallpass/internal/roster"
	"github.com/hallpass-sso/hallpass/internal/roster/archive"
	"github.com/hallpass-sso/hallpass/internal/roster/imports"
)

var targets = map[string]func(*reader, row){
	"users": (*reader).user, "hierarchy": (*reader).hierarchy, "group_templates": (*reader).course, "groups": (*reader).class,
	"group_memberships": (*reader).membership, "terms": (*reader).term, "academic_data": (*reader).standing,
}

// reader converts one of Watermark's rows at a time into a roster row.
type reader struct {
	w      *roster.Writer
	out    roster.Row
	err    error             // ends the job
	emails map[string]string // the user id for each address in this job
}

// Format returns the format in which [API] stores its requests.
func Format() imports.Format { return imports.Format{Name: formatName, Read: read} }

func read(a *archive.Archive, _ imports.Options, w *roster.Writer) error {
	stored, err := a.Files("")[0].Raw()
	if err != nil {
		return err
	}
	defer stored.Close()
	var u upload
	if err := json.NewDecoder(stored).Decode(&u); err != nil {
		return err
	}
	r, err := newReader(w)
	for i := 0; i < len(u.Rows) && err == nil; i++ {
		err = r.putRow(u.Target, u.Target, i+1, u.Rows[i])
	}
	return err
}

// newReader puts no organizations yet: the hierarchy adds its nodes a row at a time.
func newReader(w *roster.Writer) (*reader, error) {
	return &reader{w: w, emails: map[string]string{}}, w.PutOrganizations(nil)
}

func (r *reader) putRow(target, file string, line int, in row) error {
	r.out = roster.Row{File: file, Line: line, Partial: true}
	if targets[target](r, in); r.err != nil {
		return r.err
	}
	return r.w.Put(r.out)
}

func (r *reader) failf(format string, args ...any) {
	if r.out.Problem == nil {
		r.out.Problem = fmt.Errorf(format, args...)
	}
}

func (r *reader) need(name string, c cell) string {
	if c.text() == "" {
		r.failf("%s can't be blank", name)
	}
	return c.text()
}

func (r *reader) put(entries ...roster.Entry) { r.out.Entries = append(r.out.Entries, entries...) }

func (r *reader) id(collection string, keys ...string) roster.ID {
	return roster.NewID(collection, r.w.Root.Tenant, keys...)
}

// find returns the entries of some kinds that have an alias.
func (r *reader) find(by roster.Alias, value string, kinds ...roster.Kind) []roster.Entry {
	if value == "" {
		return nil
	}
	found, err := r.w.Find(by, value)
	r.err = cmp.Or(r.err, err)
	return slices.DeleteFunc(found, func(e roster.Entry) bool { return !slices.Contains(kinds, e.Kind) })
}

// exactlyOne fails the row unless exactly one entry has been found.
func (r *reader) exactlyOne(found []roster.Entry, what, value string) roster.Entry {
	switch len(found) {
	case 0:
		r.failf("there is no %s %q", what, value)
	case 1:
		return found[0]
	default:
		r.failf("the %s %q is not the only one", what, value)
	}
	return roster.Entry{}
}

// date reads 2026-08-15, or 8/15/2026 as the vendor's own country writes it.
func (r *reader) date(name string, c cell) roster.Date {
	if t, err := time.Parse("1/2/2006", c.text()); err == nil {
		return roster.DateOf(t)
	}
	day, err := roster.ParseDate(r.need(name, c))
	if err != nil {
		r.failf("%s: %v", name, err)
	}
	return day
}

func (r *reader) term(in row) {
	code := r.need("term_code", in.TermCode)
	r.put(roster.Entry{
		ID: r.id("session", r.w.Root.ID, code), Kind: roster.Term, Begins: r.date("start_date", in.StartDate), Ends: r.date("end_date", in.EndDate),
		Facts: roster.Facts{SourceID: code, Code: code, Name: r.need("term_name", in.TermName)},
	})
}

func (r *reader) findTerm(code string) roster.Entry {
	return r.exactlyOne(r.find(roster.ByCode, code, roster.Term), "term", code)
}

func (r *reader) course(in row) {
	id := r.need("course_id", in.CourseID)
	r.put(roster.Entry{ID: r.id("course", id), Kind: roster.Course, Organization: r.node(r.need("node_name", in.NodeName)), Facts: roster.Facts{
		SourceID: id, Code: cmp.Or(in.CourseCode.text(), id), Name: r.need("name", in.Name), Type: in.Category.text(),
	}})
}

func (r *reader) class(in row) {
	id := r.need("section_id", in.SectionID)
	e := roster.Entry{ID: r.id("section", id), Kind: roster.Class, Organization: r.w.Root.ID, Facts: roster.Facts{SourceID: id, Name: r.need("section_name", in.SectionName)}}
	// What the row leaves out stays, or a new name would take the class out of its school.
	before, err := r.w.Stored(e.ID)
	r.err, e.Organization, e.Target, e.Terms = cmp.Or(r.err, err), cmp.Or(before.Organization, e.Organization), before.Target, before.Terms
	if code := in.CourseCode.text(); code != "" {
		course := r.exactlyOne(r.find(roster.ByCode, code, roster.Course), "course", code)
		if e.Target = course.ID; r.w.Owns(course.Organization) {
			e.Organization = course.Organization
		}
	}
	if code := in.TermCode.text(); code != "" {
		e.Terms = []roster.ID{r.findTerm(code).ID}
	}
	r.put(e)
	if name := in.Instructor.text(); name != "" {
		found := r.find(roster.ByEmail, name, roster.Employees...)
		if len(found) == 0 {
			found = r.find(roster.BySourceID, name, roster.Employees...)
		}
		teacher := r.exactlyOne(found, "instructor", name)
		link := r.member("instructor", e, teacher, "teacher")
		// The class's row names its one instructor, so the one before goes.
		place := r.placement(string(e.ID), teacher, e.Organization, false)
		link.PartOf, place.PartOf, link.Primary, r.out.Partial = e.ID, e.ID, true, false
		r.put(link, place)
	}
}

func (r *reader) standing(in row) {
	id := r.need("user_id", in.UserID)
	student, term := r.exactlyOne(r.find(roster.BySourceID, id, roster.Student), "student", id), r.findTerm(r.need("term_code", in.TermCode))
	e := roster.Entry{ID: r.id("studentAcademicRecord", string(term.ID), string(student.ID)), Kind: roster.Standing, Person: student.ID, Target: term.ID}
	raw, err := json.Marshal(in.results)
	r.err = cmp.Or(r.err, err, json.Unmarshal(raw, &e.Restricted))
	r.put(e)
}
