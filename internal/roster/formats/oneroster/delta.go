package oneroster

import (
	"slices"
	"strings"

	"github.com/hallpass-sso/hallpass/internal/roster"
	"github.com/hallpass-sso/hallpass/internal/roster/formats/csvfile"
)

// withStoredRoles completes the roles of a user whom an export describes only in part. They stay
// what else they were, unless the row makes them a new kind of person: then the old entry goes.
// Someone else who shares the sourcedId is left alone.
func (r *reader) withStoredRoles(rec *csvfile.Row, row *roster.Row, facts roster.Facts, held []role) ([]role, error) {
	stored, err := r.Find(roster.BySourceID, facts.SourceID)
	own := slices.IndexFunc(stored, func(e roster.Entry) bool {
		return slices.ContainsFunc(held, func(h role) bool { return sameEntry(h.kind, e.Kind) })
	})
	changed := own < 0 && slices.ContainsFunc(held, func(h role) bool { return !h.secondary })
	if own < 0 {
		own = slices.IndexFunc(stored, func(e roster.Entry) bool {
			return strings.EqualFold(e.Given, facts.Given) || (len(stored) == 1 && (held == nil || strings.EqualFold(e.Family, facts.Family)))
		})
	}
	if own < 0 {
		return held, err
	}
	for i, e := range stored {
		hasRow := slices.ContainsFunc(r.adults[facts.SourceID], func(u userRow) bool { return u.line != rec.Line && sameEntry(u.kind, e.Kind) })
		switch p := r.person(e.Kind, facts.SourceID); {
		case hasRow || (i != own && !slices.ContainsFunc(stored[own].Also, func(kind roster.Kind) bool { return sameEntry(kind, e.Kind) })):
		case changed:
			row.Remove, r.replaced[p] = append(row.Remove, p.id), true
		default:
			held = withRole(held, role{name: e.Type, kind: e.Kind, organization: e.Organization})
		}
	}
	return held, err
}

// usersToDelete goes by the row's role where several people have its sourcedId.
func (r *reader) usersToDelete(rec *csvfile.Row, sourcedID string) ([]roster.ID, error) {
	stored, err := r.Find(roster.BySourceID, sourcedID)
	switch {
	case len(stored) < 2:
	case rec.Get("role") != "":
		return []roster.ID{r.person(readRole(rec).kind, sourcedID).id}, err
	case len(stored[0].Also) < len(stored)-1:
		rec.Failf("several users have the id %q; give the role of the one to delete", sourcedID)
	}
	return roster.PersonIDs(r.Root.Tenant, sourcedID), err
}
