package oneroster

import (
	"cmp"
	"slices"
	"strings"

	"github.com/hallpass-sso/hallpass/internal/roster"
)

// role is what one of OneRoster's roles means in the roster.
type role struct {
	name string
	kind roster.Kind
	// They see everyone in a class in which they are enrolled, or in their whole organization.
	inClass, inOrganization bool

	organization string
}

var knownRoles = map[string]role{
	"student":  {kind: roster.Student},
	"parent":   {kind: roster.Parent},
	"guardian": {kind: roster.Parent},
	"relative": {kind: roster.Parent},
	"teacher":  {kind: roster.Teacher, inClass: true},
	"aide":     {kind: roster.Staff, inClass: true},
	"proctor":  {kind: roster.Staff},

	"administrator":         leader,
	"counselor":             leader,
	"principal":             leader,
	"siteadministrator":     leader,
	"districtadministrator": leader,
	"systemadministrator":   leader,
}

var leader = role{kind: roster.Staff, inClass: true, inOrganization: true}

func readRole(rec *record) role {
	name := strings.ToLower(rec.get("role"))
	held, ok := knownRoles[name]
	if !ok {
		name = normalize(name)
		held, ok = knownRoles[name]
	}
	if held.name = name; !ok {
		rec.failf("role is %q, and not one of OneRoster's, such as student or teacher", rec.get("role"))
	}
	return held
}

type person struct {
	id   roster.ID
	kind roster.Kind
}

func (r *reader) personIDs(sourcedID string) []roster.ID {
	return roster.PersonIDs(r.w.Root.Tenant, sourcedID)
}

// stored returns someone from an earlier import, of the likely kind if several have the id.
func (r *reader) stored(sourcedID string, likely roster.Kind) (roster.Entry, error) {
	found, err := r.w.Find(roster.BySourceID, sourcedID)
	if len(found) == 0 {
		return roster.Entry{}, err
	}
	id := roster.PersonID(likely, r.w.Root.Tenant, sourcedID)
	return found[max(0, slices.IndexFunc(found, func(e roster.Entry) bool { return e.ID == id }))], err
}

// find returns the person whom a row names, or fails the row.
func (r *reader) find(rec *record, sourcedID string, likely roster.Kind) (person, error) {
	p, known := r.people[sourcedID]
	if !known && sourcedID != "" {
		e, err := r.stored(sourcedID, likely)
		if err != nil {
			return p, err
		}
		if p = (person{e.ID, e.Kind}); p.id != "" {
			r.people[sourcedID] = p
		}
	}
	if p.id == "" {
		rec.failf("there is no user %q", sourcedID)
	}
	return p, nil
}

// defaultOwner returns the organization for rows that name none: the export's one district, or else the job's.
func (r *reader) defaultOwner() string {
	if len(r.districts) == 1 && r.w.Owns(r.districts[0]) {
		return r.districts[0]
	}
	return r.w.Root.ID
}

// scanRoles learns from 1.2's roles.csv what kind of person each user is.
func (r *reader) scanRoles() error {
	f, ok := r.file("roles")
	if !ok {
		return nil
	}
	t, err := openTable(f, keyColumn, 0)
	if err != nil {
		return err
	}
	return t.each(func(rec *record) error {
		held, user := readRole(rec), rec.get("userSourcedId")
		held.organization = rec.get("orgSourcedId")
		_, known := r.roles[user]
		if rec.problem == nil && isActive(rec) && (!known || normalize(rec.get("roleType")) == "primary") {
			r.roles[user] = held
		}
		return nil
	})
}

func (r *reader) user(rec *record, row *roster.Row) error {
	sourcedID, places := rec.text(keyColumn), rec.list("orgSourcedIds")
	held, inRoles := r.roles[sourcedID]
	switch {
	case rec.get("role") != "":
		if held = readRole(rec); len(places) > 0 {
			held.organization = places[0]
		}
	case !inRoles:
		// A delta of 1.2 can change a user without repeating their roles.
		before, err := r.stored(sourcedID, roster.Student)
		if err != nil {
			return err
		}
		if held = (role{name: before.Type, kind: before.Kind, organization: before.Organization}); before.ID == "" {
			rec.failf("the user has no role, here or in roles.csv")
		}
	}
	e := roster.Entry{ID: roster.PersonID(held.kind, r.w.Root.Tenant, sourcedID), Kind: held.kind, Organization: cmp.Or(held.organization, r.defaultOwner()), Facts: roster.Facts{
		SourceID: sourcedID, Type: held.name, Given: rec.text("givenName"), Middle: rec.text("middleName"), Family: rec.text("familyName"),
		Username: rec.text("username"), Email: rec.text("email"), Phone: cmp.Or(rec.text("phone"), rec.text("sms")), Code: rec.text("identifier"),
		Disabled: !rec.flag("enabledUser", true), Grades: roster.ParseGrades(rec.list("grades")...),
	}}
	if e.Given+e.Family == "" {
		rec.failf("givenName and familyName are empty")
	}
	if preferred := rec.text("preferredGivenName"); preferred != "" {
		e.OtherNames = []string{preferred}
	}
	row.Entries, r.agents = []roster.Entry{e}, r.agents || rec.get("agentSourcedIds") != ""
	if inRoles {
		places = nil // roles.csv has them, with their dates
	}
	for _, place := range places {
		row.Entries = append(row.Entries, roster.Entry{
			ID: roster.NewID("placement", r.w.Root.Tenant, place, string(e.ID)), Kind: roster.Placement, Organization: place,
			Person: e.ID, PartOf: e.ID, Access: held.inOrganization, Facts: roster.Facts{Type: held.name},
		})
	}
	if rec.problem == nil {
		r.people[sourcedID] = person{e.ID, e.Kind}
	}
	if !r.w.IsFull(row.Feed) {
		// Someone whose role has changed has a new id, and the old one must go.
		row.Remove = slices.DeleteFunc(r.personIDs(sourcedID), func(id roster.ID) bool { return id == e.ID })
	}
	return nil
}

func (r *reader) role(rec *record, row *roster.Row) error {
	held := readRole(rec)
	p, err := r.find(rec, rec.required("userSourcedId"), held.kind)
	row.Labels.Person = roster.Label{What: "user", Key: rec.get("userSourcedId")}
	row.Entries = []roster.Entry{{
		ID: r.id("role", rec.get(keyColumn)), Kind: roster.Placement, Organization: rec.required("orgSourcedId"), Person: p.id, Access: held.inOrganization,
		Begins: r.dates.read(rec, "beginDate"), Ends: r.dates.read(rec, "endDate"), Facts: roster.Facts{Type: held.name},
	}}
	return err
}

// readAgents goes through users.csv again, since a user may name agents who come later. Where
// two name each other, the link is part of the row that is read first.
func (r *reader) readAgents(ofStudents bool) error {
	f, _ := r.file("users")
	if !r.agents {
		return nil
	}
	t, err := openTable(f, keyColumn, 0)
	if err != nil {
		return err
	}
	return t.each(func(rec *record) error {
		self, known := r.people[rec.get(keyColumn)]
		agents := rec.list("agentSourcedIds")
		if !known || rec.problem != nil || !isActive(rec) || (self.kind == roster.Student) != ofStudents {
			agents = nil // the first pass has reported the row, or the other pass takes it
		}
		for _, agent := range agents {
			if err := r.agent(*rec, self, agent); err != nil {
				return err
			}
		}
		return nil
	})
}

func (r *reader) agent(rec record, self person, sourcedID string) error {
	likely := roster.Student
	if self.kind == roster.Student {
		likely = roster.Parent
	}
	other, err := r.find(&rec, sourcedID, likely)
	adult, child := self, other
	if self.kind == roster.Student {
		adult, child = other, self
	}
	if err != nil || (rec.problem == nil && (child.kind != roster.Student || adult.kind == roster.Student)) {
		return err // siblings and colleagues are no guardians
	}
	link := roster.Entry{ID: roster.NewID("agent", r.w.Root.Tenant, string(child.id), string(adult.id)), Kind: roster.Guardian, Person: adult.id, Target: child.id, PartOf: self.id}
	label := roster.Label{What: "user for the agent", Key: sourcedID}
	return r.w.Put(roster.Row{File: rec.t.Name, Line: rec.line, Uncounted: true, Problem: rec.problem, Entries: []roster.Entry{link}, Labels: roster.ReferenceLabels{Person: label, Target: label}})
}

func isActive(rec *record) bool {
	status := rec.get("status")
	return status == "" || strings.EqualFold(status, "active")
}
