package sds

import (
	"cmp"
	"slices"

	"github.com/hallpass-sso/hallpass/internal/roster"
	"github.com/hallpass-sso/hallpass/internal/roster/formats/csvfile"
)

// role is what one of School Data Sync's roles means in the roster.
type role struct {
	name    string
	kind    roster.Kind
	inClass bool // they see everyone in a class in which they are enrolled

	organization string
}

var (
	teacher   = role{name: "teacher", kind: roster.Teacher, inClass: true}
	aide      = role{name: "aide", kind: roster.Staff, inClass: true}
	employee  = role{name: "staff", kind: roster.Staff}
	leader    = role{name: "administrator", kind: roster.Staff, inClass: true}
	contact   = role{name: "parent", kind: roster.Parent}
	roleNames = map[string]role{
		"student": {name: "student", kind: roster.Student},
		"teacher": teacher, "professor": teacher, "lecturer": teacher, "faculty": teacher, "instructor": teacher, "substitute": teacher, "adjunct": teacher,
		"aide": aide, "teacherassistant": aide, "assistant": aide, "paraprofessional": aide,
		"staff": employee, "officestaff": employee, "itadmin": employee, "nurse": employee, "proctor": employee, "coach": employee, "advisor": employee,
		"chair": employee, "affiliate": employee, "alumni": employee, "researcher": employee, "specialservices": employee, "visitor": employee, "other": employee,
		"occupationaltherapist": employee, "physicaltherapist": employee, "speechtherapist": employee, "visiontherapist": employee,
		"parent": contact, "guardian": contact, "relative": contact,
	}
)

// readRole fails the row for a role that is not known: it may be a pupil's, misspelt.
func readRole(rec *csvfile.Row) role {
	name := csvfile.Normalize(rec.Get("role"))
	if roster.OverseesOrganization(name) {
		return leader
	}
	held, ok := roleNames[name]
	if !ok {
		rec.Failf("role is %q, and not one such as student, teacher or staff", rec.Get("role"))
	}
	return held
}

// user is what roles.csv and relationships.csv say of someone.
type user struct {
	roles      []role // one for each entry that they have
	grades     []roster.Grade
	unreadRole bool
}

// add gives a user a role. Teachers and other staff have one entry, which is a teacher's if any role is.
func (u *user) add(held role, primary bool) {
	i := slices.IndexFunc(u.roles, func(h role) bool {
		return h.kind == held.kind || (slices.Contains(roster.Employees, h.kind) && slices.Contains(roster.Employees, held.kind))
	})
	switch {
	case i < 0:
		u.roles = append(u.roles, held)
	case held.kind == u.roles[i].kind && primary, held.kind == roster.Teacher && u.roles[i].kind == roster.Staff:
		u.roles[i] = held
	}
}

func (r *v2Reader) userWith(id string) *user {
	if r.users[id] == nil {
		r.users[id] = &user{}
	}
	return r.users[id]
}

func (r *v2Reader) scanRoles() error {
	f, ok := v2Roles.In(r.Archive)
	if !ok {
		return nil
	}
	return v2Roles.Scan(f, func(rec *csvfile.Row) error {
		u, held := r.userWith(rec.Get(userColumn)), readRole(rec)
		if rec.Failed() {
			u.unreadRole = true
			return nil
		}
		held.organization = rec.Get("orgSourcedId")
		primary := rec.Flag("isPrimary", false)
		if u.add(held, primary); held.kind == roster.Student && (primary || u.grades == nil) {
			u.grades = rec.Grades("grade")
		}
		return nil
	})
}

func (r *v2Reader) scanRelationships() error {
	f, ok := v2Relationships.In(r.Archive)
	if !ok {
		return nil
	}
	return v2Relationships.Scan(f, func(rec *csvfile.Row) error {
		r.userWith(rec.Get("relationshipUserSourcedId")).add(contact, false)
		return nil
	})
}

// user reads v2's row, which has the role, or v2.1's, which leaves that to roles.csv.
func (r *v2Reader) user(rec *csvfile.Row, row *roster.Row) error {
	facts := roster.Facts{
		SourceID: rec.Text(idColumn), Username: rec.Text("username"), Given: rec.Text("givenName"), Family: rec.Text("familyName"),
		Email: rec.Text("email"), Phone: cmp.Or(rec.Text("phone"), rec.Text("sms")), Code: rec.Text("userNumber"),
	}
	if facts.Given+facts.Family+facts.Username == "" {
		rec.Failf("the person has no name")
	}
	u, places := r.userWith(facts.SourceID), rec.List("orgSourcedIds")
	var own role
	if _, hasRoles := v2Roles.In(r.Archive); !hasRoles && !rec.Table.Has("role") {
		return roster.Faultf(row.File, 0, "send it with roles.csv, which says who is a student, a teacher or a contact")
	} else if rec.Get("role") != "" {
		own = readRole(rec)
		own.organization, u.grades = cmp.Or(places...), rec.Grades("grade")
		u.add(own, true)
	}
	if err := r.keepContact(facts.SourceID, u); err != nil {
		return err
	}
	if u.roles == nil && u.unreadRole {
		rec.Failf("the user has no role that could be read")
	}
	switch {
	case rec.Failed():
		for _, id := range roster.PersonIDs(r.Root.Tenant, facts.SourceID) {
			row.Entries = append(row.Entries, roster.Entry{ID: id})
		}
	case u.roles == nil:
		r.Skip("users who have no role and are nobody's contact")
	default:
		row.Entries = r.entries(u, facts)
	}
	if own.kind != "" {
		person := roster.Entry{ID: r.PersonID(own.kind, facts.SourceID), Facts: roster.Facts{Type: own.name}}
		for _, place := range places {
			row.Entries = append(row.Entries, r.place(r.Placement(person, place), own))
		}
	}
	return nil
}

// keepContact lets a contact stay one if the export lacks relationships.csv.
func (r *v2Reader) keepContact(id string, u *user) error {
	if _, sent := v2Relationships.In(r.Archive); sent || (len(u.roles) == 1 && u.roles[0].kind == roster.Student) {
		return nil
	}
	stored, err := r.Stored(r.PersonID(roster.Parent, id))
	if stored.ID != "" {
		u.add(contact, false)
	}
	return err
}

func (r *v2Reader) entries(u *user, facts roster.Facts) (all []roster.Entry) {
	for _, held := range u.roles {
		e := r.Person(held.kind, r.owner(held.organization), facts)
		if e.Type = held.name; held.kind == roster.Student {
			e.Grades = u.grades
		}
		for _, other := range u.roles {
			if other.kind != held.kind {
				e.Also = append(e.Also, other.kind)
			}
		}
		slices.Sort(e.Also)
		all = append(all, e)
	}
	return all
}

// role ends with its session, unless it has an end of its own.
func (r *v2Reader) role(rec *csvfile.Row, row *roster.Row) error {
	held, id, place, session := readRole(rec), rec.Text(userColumn), rec.Required("orgSourcedId"), rec.Text("sessionSourcedId")
	begins, ends := rec.Date("roleStartDate"), rec.Date("roleEndDate")
	if rec.Failed() {
		rec.Table.Damaged = true // the link that it stands for is not known
	}
	sessionEnd, err := r.termEnd(session)
	link := roster.Entry{
		ID:   roster.NewID("userRole", r.Root.Tenant, id, place, held.name, session, begins.String()),
		Kind: roster.Placement, Organization: place, Person: r.PersonID(held.kind, id),
		Begins: begins, Ends: cmp.Or(ends, sessionEnd), Facts: roster.Facts{Type: held.name},
	}
	if held.kind == roster.Student {
		link.Grades = rec.Grades("grade")
	}
	row.Entries, row.Labels.Person = []roster.Entry{r.place(link, held)}, roster.Label{What: cmp.Or(string(held.kind), "user"), Key: id}
	return err
}
