package oneroster

import (
	"cmp"
	"slices"

	"github.com/hallpass-sso/hallpass/internal/roster"
	"github.com/hallpass-sso/hallpass/internal/roster/formats/csvfile"
)

// person is an entry that a sourcedId may mean. A teacher who is also a parent has two, and so do
// a teacher and a pupil who share a number.
type person struct {
	id   roster.ID
	kind roster.Kind
}

func (r *reader) person(kind roster.Kind, sourcedID string) person {
	return person{roster.PersonID(kind, r.Root.Tenant, sourcedID), kind}
}

func indexOfKind(people []person, kind roster.Kind) int {
	return slices.IndexFunc(people, func(p person) bool { return sameEntry(p.kind, kind) })
}

// candidates returns those who have a sourcedId. It asks the roster if the export has nobody of the
// likely kind, and may have left them out.
func (r *reader) candidates(sourcedID string, likely roster.Kind) ([]person, error) {
	known := r.people[sourcedID]
	if sourcedID == "" || indexOfKind(known, likely) >= 0 || (known != nil && r.IsFull(feedOf(usersFile))) {
		return known, nil
	}
	stored, err := r.Find(roster.BySourceID, sourcedID)
	for _, e := range stored {
		if indexOfKind(known, e.Kind) < 0 && !r.replaced[r.person(e.Kind, sourcedID)] {
			known = append(known, r.person(e.Kind, sourcedID))
			r.people[sourcedID] = known
		}
	}
	return known, err
}

// find returns the person whom a row names: the one of the likely kind, or else the only one.
// Otherwise it fails the row.
func (r *reader) find(rec *csvfile.Row, sourcedID string, likely roster.Kind) (person, error) {
	found, err := r.candidates(sourcedID, likely)
	switch i := indexOfKind(found, likely); {
	case i >= 0:
		return found[i], err
	case len(found) == 1:
		return found[0], err
	case len(found) == 0:
		rec.Failf("there is no user %q", sourcedID)
	default:
		rec.Failf("several users have the id %q, and none is a %s", sourcedID, likely)
	}
	return person{}, err
}

// userRow is what tells whether two rows with one sourcedId are one human.
type userRow struct {
	line       int
	name, role string
	kind       roster.Kind
}

func fullName(given, family string) string { return csvfile.Normalize(given + family) }

// scanAdults finds the rows of users.csv in which 1.0 and 1.1 can give an adult further roles.
func (r *reader) scanAdults() error {
	f, ok := r.file(usersFile)
	if !ok {
		return nil
	}
	return layout.Scan(f, func(rec *csvfile.Row) error {
		held, sourcedID := readRole(rec), rec.Get(keyColumn)
		if rec.Failed() || !isActive(rec) || held.kind == roster.Student {
			return nil
		}
		if rows := r.adults[sourcedID]; !slices.ContainsFunc(rows, func(u userRow) bool { return u.role == held.name }) && len(rows) < len(knownRoles) {
			r.adults[sourcedID] = append(rows, userRow{rec.Line, fullName(rec.Get("givenName"), rec.Get("familyName")), held.name, held.kind})
		}
		return nil
	})
}

func (r *reader) user(rec *csvfile.Row, row *roster.Row) error {
	facts := roster.Facts{
		SourceID: rec.Text(keyColumn), Given: rec.Text("givenName"), Middle: rec.Text("middleName"), Family: rec.Text("familyName"),
		Username: rec.Text("username"), Email: rec.Text("email"), Phone: cmp.Or(rec.Text("phone"), rec.Text("sms")), Code: rec.Text("identifier"),
		Disabled: !rec.Flag("enabledUser", true), Grades: rec.Grades("grades"),
	}
	if preferred := rec.Text("preferredGivenName"); preferred != "" {
		facts.OtherNames = []string{preferred}
	}
	places := rec.List("orgSourcedIds")
	held, err := r.rolesOf(rec, row, facts, places)
	if facts.Given+facts.Family == "" {
		rec.Failf("givenName and familyName are empty")
	}
	if err != nil || rec.Failed() {
		return err
	}
	if r.roles[facts.SourceID] != nil {
		places = nil // roles.csv has them, with their dates
	}
	r.agents = r.agents || rec.Get("agentSourcedIds") != ""
	kinds, further := r.otherRows(rec, facts, held[0])
	for _, h := range held {
		kinds = append(kinds, h.kind)
	}
	for _, h := range held {
		p := r.person(h.kind, facts.SourceID)
		if indexOfKind(r.people[facts.SourceID], h.kind) < 0 {
			r.people[facts.SourceID] = append(r.people[facts.SourceID], p)
		}
		if facts.Type, facts.Also = h.name, otherKinds(kinds, h.kind); !further {
			row.Entries = append(row.Entries, roster.Entry{ID: p.id, Kind: h.kind, Organization: cmp.Or(h.organization, r.defaultOwner()), Facts: facts})
		}
	}
	row.Entries = append(row.Entries, r.placements(r.person(held[0].kind, facts.SourceID), held[0], places, further)...)
	return nil
}

func otherKinds(kinds []roster.Kind, own roster.Kind) (others []roster.Kind) {
	for _, kind := range kinds {
		if !sameEntry(kind, own) && !slices.ContainsFunc(others, func(other roster.Kind) bool { return sameEntry(kind, other) }) {
			others = append(others, kind)
		}
	}
	slices.Sort(others)
	return others
}

// otherRows returns the kinds of person that an adult is in all their rows. Further says that an
// earlier row has made this row's entry, under another role.
func (r *reader) otherRows(rec *csvfile.Row, facts roster.Facts, held role) (kinds []roster.Kind, further bool) {
	rows := r.adults[facts.SourceID]
	if held.kind == roster.Student || len(rows) < 2 {
		return nil, false
	}
	for _, other := range rows {
		if other.name == fullName(facts.Given, facts.Family) {
			kinds = append(kinds, other.kind)
			further = further || (other.line < rec.Line && other.role != held.name && sameEntry(other.kind, held.kind))
		}
	}
	return kinds, further
}

func (r *reader) placements(p person, held role, places []string, further bool) (all []roster.Entry) {
	for _, place := range places {
		keys := []string{place, string(p.id)}
		if further {
			keys = append(keys, held.name)
		}
		all = append(all, roster.Entry{
			ID: roster.NewID("placement", r.Root.Tenant, keys...), Kind: roster.Placement, Organization: place,
			Person: p.id, PartOf: p.id, Access: held.inOrganization, Facts: roster.Facts{Type: held.name},
		})
	}
	return all
}

// rolesOf returns a role for each kind of person that a user's row stands for, or fails the row.
func (r *reader) rolesOf(rec *csvfile.Row, row *roster.Row, facts roster.Facts, places []string) (held []role, err error) {
	if rec.Get("role") != "" {
		own := readRole(rec)
		own.organization = cmp.Or(places...)
		held = []role{own}
	}
	for _, h := range r.roles[facts.SourceID] {
		if !h.extension || held == nil {
			held = withRole(held, h)
		}
	}
	_, hasRoles := r.file(rolesFile)
	if !rec.Failed() && (held == nil || !r.IsFull(row.Feed) || (hasRoles && !r.IsFull(feedOf(rolesFile)))) {
		held, err = r.withStoredRoles(rec, row, facts, held)
	}
	if held == nil {
		rec.Failf("the user has no role, here or in roles.csv")
	}
	return held, err
}
