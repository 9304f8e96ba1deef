package watermark

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"github.com/hallpass-sso/hallpass/internal/platform/field"
	"github.com/hallpass-sso/hallpass/internal/roster"
)

var kinds = map[string]roster.Kind{
	"student": roster.Student, "parent": roster.Parent,
	"faculty": roster.Teacher, "instructor": roster.Teacher, "teacher": roster.Teacher,
	"admin": roster.Staff, "administrator": roster.Staff, "staff": roster.Staff, "assessor": roster.Staff, "mentor": roster.Staff, "supervisor": roster.Staff,
}

func (r *reader) role(c cell) (string, roster.Kind) {
	role := strings.ToLower(r.need("role", c))
	if kinds[role] == "" {
		r.failf("role is %q, and not one of %s", c.text(), slices.Sorted(maps.Keys(kinds)))
	}
	return role, kinds[role]
}

// user updates the fields that the row has, and keeps the rest, the password included.
func (r *reader) user(in row) {
	id, email := r.need("user_id", in.UserID), r.need("email", in.Email)
	role, kind := r.role(in.Role)
	e := roster.Entry{ID: roster.PersonID(kind, r.w.Root.Tenant, id), Kind: kind}
	for _, before := range r.find(roster.BySourceID, id, roster.People...) {
		if before.ID == e.ID {
			e.Facts = before.Facts
		} else {
			// As another kind of person they would have another id, and lose their classes.
			r.failf("user_id is a %s's, who cannot become %s", before.Kind, role)
		}
	}
	if slices.Contains(roster.Employees, kind) {
		e.Organization = r.w.Root.ID // so a school's key cannot change a district's employee
	}
	taken := slices.ContainsFunc(r.find(roster.ByEmail, email, roster.People...), func(other roster.Entry) bool { return other.SourceID != id })
	if field.OptionalEmail("", email) != nil {
		r.failf("email is not an address")
	} else if taken || cmp.Or(r.emails[strings.ToLower(email)], id) != id {
		r.failf("email is already taken")
	}
	e.SourceID, e.Email, e.Type, e.Hash = id, email, role, cmp.Or(string(in.Password), e.Hash)
	e.Given, e.Middle, e.Family = r.need("first_name", in.FirstName), in.MiddleName.text(), r.need("last_name", in.LastName)
	// What an Ed-Fi export spelt out would otherwise override the new values.
	delete(e.General, "name")
	delete(e.General, "electronicMail")
	if gender := in.Gender.text(); gender != "" {
		e.General = roster.Fields{}.With(e.General)
		roster.Set(e.General, "sex", gender)
	}
	if r.put(e, r.placement("user "+r.w.Root.ID, e, r.w.Root.ID, strings.HasPrefix(role, "admin"))); r.out.Problem == nil {
		r.emails[strings.ToLower(email)] = id
	}
}

// placement has its reason in its id, so that leaving a class removes only the placement which it gave.
func (r *reader) placement(reason string, person roster.Entry, organization string, access bool) roster.Entry {
	return roster.Entry{
		ID: r.id("watermarkPlacement", reason, string(person.ID)), Kind: roster.Placement, Organization: organization, Person: person.ID,
		Access: access, Facts: roster.Facts{Type: string(person.Kind)},
	}
}

func (r *reader) member(as string, class, person roster.Entry, role string) roster.Entry {
	return roster.Entry{
		ID: r.id("watermarkMember", as, string(class.ID), string(person.ID)), Kind: roster.Membership, Person: person.ID, Target: class.ID,
		Access: role == "teacher" && slices.Contains(roster.Employees, person.Kind), Facts: roster.Facts{Type: role},
	}
}

func (r *reader) membership(in row) {
	name, email := r.need("section_name", in.SectionName), r.need("email", in.Email)
	role, kind := r.role(in.Role)
	if slices.Contains(roster.Employees, kind) {
		role = "teacher"
	}
	classes := r.find(roster.ByName, name, roster.Class)
	if id := in.SectionID.text(); id != "" {
		classes = slices.DeleteFunc(classes, func(e roster.Entry) bool { return e.SourceID != id })
	}
	class, person := r.exactlyOne(classes, "group", name), r.exactlyOne(r.find(roster.ByEmail, email, roster.People...), "user", email)
	link, place := r.member("member", class, person, role), r.placement(string(class.ID), person, class.Organization, false)
	switch status := strings.ToLower(in.Status.text()); status {
	case "", "active", "add", "added", "enrolled":
		r.put(link, place)
	case "drop", "dropped", "inactive", "removed", "deleted", "withdrawn":
		r.out.Remove = []roster.ID{link.ID, place.ID, r.member("instructor", class, person, role).ID}
	default:
		r.failf("status is %q, and not active or dropped", status)
	}
}
