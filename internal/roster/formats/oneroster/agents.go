package oneroster

import (
	"slices"
	"strings"

	"github.com/hallpass-sso/hallpass/internal/roster"
	"github.com/hallpass-sso/hallpass/internal/roster/formats/csvfile"
)

// readAgents goes through users.csv again, since a user may name agents who come later. Where
// two name each other, the link is part of the student's row, so students go first.
func (r *reader) readAgents() error {
	if !r.agents {
		return nil
	}
	f, _ := r.file(usersFile)
	for _, ofStudents := range []bool{true, false} {
		if err := r.Reread(f, layout, func(rec *csvfile.Row) error { return r.agentsOf(rec, ofStudents) }); err != nil {
			return err
		}
	}
	return nil
}

func (r *reader) agentsOf(rec *csvfile.Row, ofStudents bool) error {
	agents := rec.List("agentSourcedIds")
	if agents == nil || rec.Failed() || !isActive(rec) {
		return nil // the first pass has reported a bad row
	}
	self, ok := r.selfOf(rec)
	if !ok || (self.kind == roster.Student) != ofStudents {
		return nil
	}
	for _, agent := range agents {
		if err := r.agent(*rec, self, agent); err != nil {
			return err
		}
	}
	return nil
}

// selfOf returns the entry whose agents a row lists: the student's, or else the parent's, or else the employee's.
func (r *reader) selfOf(rec *csvfile.Row) (person, bool) {
	sourcedID, named := rec.Get(keyColumn), knownRoles[csvfile.Normalize(rec.Get("role"))].kind
	people, name := r.people[sourcedID], fullName(rec.Get("givenName"), rec.Get("familyName"))
	if named != roster.Student && slices.ContainsFunc(r.adults[sourcedID], func(u userRow) bool { return u.kind == roster.Parent && u.name == name }) {
		named = roster.Parent
	} else if strings.HasPrefix(strings.ToLower(rec.Get("role")), extensionPrefix) {
		named = roster.Staff
	}
	for _, kind := range []roster.Kind{roster.Student, roster.Parent, roster.Staff} {
		// Another row with the same id may be someone else's.
		if i := indexOfKind(people, kind); i >= 0 && (rec.Get("role") == "" || sameEntry(kind, named) || r.roles[sourcedID] != nil) {
			return people[i], true
		}
	}
	return person{}, false
}

func (r *reader) agent(rec csvfile.Row, self person, sourcedID string) error {
	likely := roster.Student
	if self.kind == roster.Student {
		likely = roster.Parent
	}
	other, err := r.find(&rec, sourcedID, likely)
	adult, child := self, other
	if self.kind == roster.Student {
		adult, child = other, self
	}
	if err != nil || (!rec.Failed() && (child.kind != roster.Student || adult.kind == roster.Student)) {
		return err // siblings and colleagues are no guardians
	}
	link := roster.Entry{
		ID: roster.NewID("agent", r.Root.Tenant, string(child.id), string(adult.id)), Kind: roster.Guardian,
		Person: adult.id, Target: child.id, PartOf: self.id, Access: adult.kind == roster.Parent,
	}
	if !rec.Failed() && !link.Access {
		rec.Remark("an agent who has no role as parent, guardian or relative does not see the child")
	}
	label := roster.Label{What: "user for the agent", Key: sourcedID}
	return r.Put(roster.Row{
		File: rec.Table.Name, Line: rec.Line, Uncounted: true, Problem: rec.Problem,
		Entries: []roster.Entry{link}, Labels: roster.ReferenceLabels{Person: label, Target: label},
	})
}
