package snapshot

import (
	"cmp"
	"strings"

	"github.com/hallpass-sso/hallpass/internal/roster"
	"github.com/hallpass-sso/hallpass/internal/roster/formats/csvfile"
)

// described is what a person's first row said.
type described struct{ name, email, username string }

// PersonID returns the id of a person, from the export's.
func (r *Reader) PersonID(kind roster.Kind, sourceID string) roster.ID {
	return roster.PersonID(kind, r.Root.Tenant, sourceID)
}

// Person returns the entry for a person. Organization owns it, or if that is empty the sender.
func (r *Reader) Person(kind roster.Kind, organization string, facts roster.Facts) roster.Entry {
	facts.Type = cmp.Or(facts.Type, string(kind))
	return roster.Entry{ID: r.PersonID(kind, facts.SourceID), Kind: kind, Organization: cmp.Or(organization, r.Sender()), Facts: facts}
}

// Placement returns a person's place at a school, as a part of their row.
func (r *Reader) Placement(person roster.Entry, school string) roster.Entry {
	return roster.Entry{
		ID: roster.NewID("placement", r.Root.Tenant, school, string(person.ID)), Kind: roster.Placement, Organization: school,
		Person: person.ID, PartOf: person.ID, Facts: roster.Facts{Type: person.Type},
	}
}

// Repeats reports whether an earlier row has described a person, and whether under the same name.
// The earlier row stands. A later one with another address or username gets a note.
func (r *Reader) Repeats(rec *csvfile.Row, person roster.Entry) (repeats, sameName bool) {
	now := described{csvfile.Normalize(person.Given + person.Family), person.Email, person.Username}
	first, repeats := r.people[person.ID]
	switch {
	case rec.Failed():
	case !repeats:
		r.people[person.ID] = now
	case now.name == first.name && (differs(now.email, first.email) || differs(now.username, first.username)):
		rec.Remark("a person's later row has another e-mail address or username, which was left out")
	}
	return repeats, now.name == first.name
}

func differs(later, first string) bool { return later != "" && !strings.EqualFold(later, first) }

// AddPerson fills in the row of a person, who may have a row for each school or contact.
func (r *Reader) AddPerson(rec *csvfile.Row, row *roster.Row, person roster.Entry, placements ...roster.Entry) {
	if person.Given+person.Family+person.Username == "" {
		rec.Failf("the person has no name")
	}
	repeats, sameName := r.Repeats(rec, person)
	if repeats && !sameName {
		rec.Failf("an earlier row has the id %q, with another name", person.SourceID)
	}
	if !repeats || rec.Failed() {
		row.Entries = []roster.Entry{person}
	}
	row.Entries = append(row.Entries, placements...)
	row.Labels.Person = roster.Label{What: string(person.Kind), Key: person.SourceID}
}

// ContactID makes up an id for a contact to whom the export gives none.
func (r *Reader) ContactID(keys ...string) string {
	return "contact-" + string(roster.NewID("contact", r.Root.Tenant, keys...))[:20]
}

// Guardian returns the link from a contact to a student. The relationship decides whether it gives sight.
func (r *Reader) Guardian(rec *csvfile.Row, contact, student, relationship string) roster.Entry {
	link := roster.Entry{
		Kind: roster.Guardian, Person: r.PersonID(roster.Parent, contact), Target: r.PersonID(roster.Student, student),
		Access: roster.SeesChild(relationship, ""), Facts: roster.Facts{Type: relationship},
	}
	keys := []string{string(link.Target), string(link.Person)}
	if !link.Access {
		// A mother may be listed again as an emergency contact, in a row before or after.
		keys = append(keys, "without access")
		rec.RemarkOn(relationship, "a contact who is not named as a parent, guardian or relative does not see the child")
	}
	link.ID = roster.NewID("agent", r.Root.Tenant, keys...)
	return link
}
