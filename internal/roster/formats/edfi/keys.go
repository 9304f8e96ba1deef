package edfi

import (
	"cmp"

	"github.com/hallpass-sso/hallpass/internal/roster"
)

// The methods here derive an id from a record, or from a reference to it.
//
// Natural keys go into an id in the order of their names in SLI's schema, so the order of the
// arguments to [record.id] must never change.

// within returns the id of what a reference names by its organization and one more key.
func (r *record) within(collection string, reference *node, keyNames ...string) (roster.ID, string) {
	_, place := r.place(reference)
	key := r.need(keyNames[0], reference.value(keyNames...))
	return r.id(collection, place, key), key
}

// sessionID returns the id of the session that n names at a school. From version 3 on, a name may recur each year.
func (r *record) sessionID(school string, n *node) roster.ID {
	name := r.need("SessionName", n.value("SessionName"))
	if r.x.version == version1 {
		return r.id("session", school, name)
	}
	return r.id("session", school, r.need("SchoolYear", n.value("SchoolYear")), name)
}

func (r *record) referredSession(reference *node) roster.ID {
	_, school := r.place(reference)
	return r.sessionID(school, reference)
}

// referredOffering returns the ids of an offering and of its session.
func (r *record) referredOffering(reference *node) (offering, session roster.ID) {
	_, school := r.place(reference)
	identity := cmp.Or(reference.child("CourseOfferingIdentity"), reference)
	session = r.referredSession(cmp.Or(identity.child("SessionReference"), reference))
	code := reference.value("LocalCourseCode")
	if r.x.version > version1 {
		r.need("LocalCourseCode", code)
	}
	return r.id("courseOffering", code, school, string(session)), session
}

// referredSection returns a section's id and code. From version 3 on, a code is unique only within its offering.
func (r *record) referredSection(reference *node) (roster.ID, string) {
	if r.x.version == version1 {
		return r.within("section", reference, "UniqueSectionCode")
	}
	offering, _ := r.referredOffering(reference)
	code := r.need("UniqueSectionCode", reference.value("UniqueSectionCode"))
	return r.sectionID(offering, code), code
}

func (r *record) sectionID(offering roster.ID, code string) roster.ID {
	return r.id("section", string(offering), code)
}

// programID returns a program's id, and the key that people know it by.
func (r *record) programID(n *node) (roster.ID, string) {
	if r.x.version == version1 {
		key := r.need("ProgramId", n.value("ProgramId"))
		return r.id("program", key), key
	}
	_, place := r.place(n)
	name := r.need("ProgramName", n.value("ProgramName"))
	return r.id("program", place, name, r.need("ProgramType", n.value("ProgramType"))), name
}
