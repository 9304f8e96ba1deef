package snapshot

import (
	"cmp"

	"github.com/hallpass-sso/hallpass/internal/roster"
	"github.com/hallpass-sso/hallpass/internal/roster/formats/csvfile"
)

var collections = map[roster.Kind]string{roster.Term: "session", roster.Course: "course", roster.Class: "section"}

type period struct{ begins, ends roster.Date }

// ID returns the id of a term, a course or a class, or "" if the export gives none.
func (r *Reader) ID(kind roster.Kind, sourceID string) roster.ID {
	if sourceID == "" {
		return ""
	}
	return roster.NewID(collections[kind], r.Root.Tenant, sourceID)
}

// Record returns the entry for a term, a course or a class. Organization owns it, or if that is empty the sender.
func (r *Reader) Record(kind roster.Kind, sourceID, name, organization string) roster.Entry {
	return roster.Entry{
		ID: r.ID(kind, sourceID), Kind: kind, Organization: cmp.Or(organization, r.Sender()), Facts: roster.Facts{SourceID: sourceID, Name: name},
	}
}

// AddClass fills in the row of a class whose term and course exist only as its columns. Either may
// have no id, and is then left out.
func (r *Reader) AddClass(rec *csvfile.Row, row *roster.Row, class, term, course roster.Entry) error {
	dates := period{term.Begins, term.Ends}
	if dates.ends != 0 && dates.ends < dates.begins {
		rec.Failf("its term ends on %s, before it begins on %s", dates.ends, dates.begins)
	}
	// Schools give one name to terms with different dates, and a term may have dates alone.
	if first, known := r.mentioned[term.ID]; (known && first != dates) || (term.ID == "" && dates != period{}) {
		span := dates.begins.String() + ".." + dates.ends.String()
		term.SourceID, term.Name = term.SourceID+"@"+span, cmp.Or(term.Name, span)
		term.ID = r.ID(roster.Term, term.SourceID)
	}
	if class.Target = course.ID; term.ID != "" {
		class.Terms = []roster.ID{term.ID}
	}
	row.Entries, row.Labels.Target = []roster.Entry{class}, roster.Label{What: "course", Key: course.SourceID}
	for _, e := range []roster.Entry{term, course} {
		switch _, known := r.mentioned[e.ID]; {
		case known || e.ID == "":
		case rec.Failed():
			row.Entries = append(row.Entries, e)
		default:
			r.mentioned[e.ID] = period{e.Begins, e.Ends}
			if err := r.Put(roster.Row{File: row.File, Line: row.Line, Feed: row.Feed, Uncounted: true, Entries: []roster.Entry{e}}); err != nil {
				return err
			}
		}
	}
	return nil
}

// Enroll fills in the row of a class's member. A teacher sees the others.
func (r *Reader) Enroll(row *roster.Row, class string, kind roster.Kind, person string) {
	link := roster.Entry{
		Kind: roster.Membership, Person: r.PersonID(kind, person), Target: roster.NewID(collections[roster.Class], r.Root.Tenant, class),
		Access: kind == roster.Teacher, Facts: roster.Facts{Type: string(kind)},
	}
	link.ID = roster.NewID("classMember", r.Root.Tenant, string(link.Target), string(link.Person))
	row.Entries = []roster.Entry{link}
	row.Labels = roster.ReferenceLabels{Person: roster.Label{What: string(kind), Key: person}, Target: roster.Label{What: "class", Key: class}}
}

// AddTeachers enrolls the teachers whom some columns of a class's row name. The first is the primary one.
func (r *Reader) AddTeachers(rec *csvfile.Row, class string, columns []string) {
	for i, column := range columns {
		if teacher := rec.Text(column); teacher != "" {
			var row roster.Row
			r.Enroll(&row, class, roster.Teacher, teacher)
			row.Entries[0].PartOf, row.Entries[0].Primary = row.Entries[0].Target, i == 0
			r.Then(row)
		}
	}
}
