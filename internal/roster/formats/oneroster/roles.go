package oneroster

import (
	"slices"
	"strings"

	"github.com/hallpass-sso/hallpass/internal/roster"
	"github.com/hallpass-sso/hallpass/internal/roster/formats/csvfile"
)

const extensionPrefix = "ext:"

// role is what one of OneRoster's roles means in the roster.
type role struct {
	name string
	kind roster.Kind
	// They see everyone in a class in which they are enrolled, or in their whole organization.
	inClass, inOrganization bool
	extension               bool // a vendor's own, which grants nothing

	organization string
	secondary    bool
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

// readRole fails the row for a role that is neither known nor an extension: it may be a pupil's, misspelt.
func readRole(rec *csvfile.Row) role {
	name := strings.ToLower(rec.Text("role"))
	if strings.HasPrefix(name, extensionPrefix) {
		rec.Drop("role", rec.Text("role"))
		return role{name: name, kind: roster.Staff, extension: true}
	}
	held, ok := knownRoles[name]
	if !ok {
		name = csvfile.Normalize(name)
		held, ok = knownRoles[name]
	}
	if held.name = name; !ok {
		rec.Failf("role is %q, and not one of OneRoster's, such as student or teacher", rec.Get("role"))
	}
	return held
}

// sameEntry reports whether two kinds of person have one id, as teachers and other staff do.
func sameEntry(a, b roster.Kind) bool {
	return a == b || (slices.Contains(roster.Employees, a) && slices.Contains(roster.Employees, b))
}

// withRole adds a role, unless an earlier one already makes the user that kind of person.
func withRole(held []role, added role) []role {
	if slices.ContainsFunc(held, func(h role) bool { return sameEntry(h.kind, added.kind) }) {
		return held
	}
	return append(held, added)
}

// scanRoles learns from 1.2's roles.csv what kinds of person each user is. An extension counts
// only for a user with no other role.
func (r *reader) scanRoles() error {
	f, ok := r.file(rolesFile)
	if !ok {
		return nil
	}
	return layout.Scan(f, func(rec *csvfile.Row) error {
		held, user := readRole(rec), rec.Get("userSourcedId")
		roleType := csvfile.Normalize(rec.Get("roleType"))
		held.organization, held.secondary = rec.Get("orgSourcedId"), roleType == "secondary"
		earlier := r.roles[user]
		if rec.Table.Damaged {
			r.MarkDamaged(feedOf(usersFile)) // a lost role may be all that makes someone a parent
		}
		switch {
		case rec.Failed() || !isActive(rec) || (held.extension && earlier != nil):
		case earlier == nil || earlier[0].extension:
			r.roles[user] = []role{held}
		case roleType == "primary":
			r.roles[user] = slices.Insert(slices.DeleteFunc(earlier, func(h role) bool { return sameEntry(h.kind, held.kind) }), 0, held)
		default:
			r.roles[user] = withRole(earlier, held)
		}
		return nil
	})
}

func (r *reader) role(rec *csvfile.Row, row *roster.Row) error {
	held, user := readRole(rec), rec.Required("userSourcedId")
	p, err := r.find(rec, user, held.kind)
	if held.extension && p.id != "" && !slices.ContainsFunc(r.roles[user], func(h role) bool { return h.extension }) {
		// A placement would keep them in the school after their known roles have ended.
		row.Remove = []roster.ID{r.id("role", rec.Get(keyColumn))}
		return err
	}
	if !sameEntry(p.kind, held.kind) {
		rec.Failf("the user %q is a %s; to make them a %s too, send their row of users.csv with this one", user, p.kind, held.kind)
	}
	row.Labels.Person = roster.Label{What: "user", Key: user}
	row.Entries = []roster.Entry{{
		ID: r.id("role", rec.Get(keyColumn)), Kind: roster.Placement, Organization: rec.Required("orgSourcedId"), Person: p.id, Access: held.inOrganization,
		Begins: rec.Date("beginDate"), Ends: rec.Date("endDate"), Facts: roster.Facts{Type: held.name},
	}}
	return err
}
