package roster

import (
	"database/sql"
	"maps"
	"slices"
	"strings"

	"github.com/hallpass-sso/hallpass/internal/platform/db"
	"github.com/hallpass-sso/hallpass/internal/registry/orgs"
)

// An export's ids mean something only within the district that sent it, or within the state for a
// state's own export. That organization is its sender. Formats derive ids from the export's keys
// alone, and the first sender to use one keeps it. A later sender's entry gets an id that is
// derived from the sender too, and is found again by its natural id.

// sender is stored with each entry. It is not known for those that were stored before that.
type sender struct {
	known bool
	id    string // "" for a whole tenant
}

func (s sender) value() sql.NullString { return sql.NullString{String: s.id, Valid: s.known} }

// senderAt returns the sender of what an organization sends. A district's schools share its ids,
// since one realm signs in the people of them all.
func senderAt(tree *orgs.Tree, organization string) string {
	if district := tree.District(organization); district.Type == orgs.District {
		return district.ID
	}
	return organization
}

// relatedSenders returns those who can have sent an organization's entries, or nil for a state.
func relatedSenders(tree *orgs.Tree, organization string) []string {
	if o, _ := tree.Get(organization); o.Type != orgs.District && o.Type != orgs.School {
		return nil
	}
	all := append(tree.Above(organization), organization)
	for _, id := range tree.Below(organization)[1:] {
		if o, _ := tree.Get(id); o.Type != orgs.School {
			all = append(all, id)
		}
	}
	return all
}

// use is how a row names an entry.
type use struct {
	organization string // in which the row is, if that is known
	// For the row that describes the entry, and not for a reference:
	entry  *Entry
	person int64
}

// match returns the stored entry that this export means by an id, or nil.
func (w *Writer) match(candidates []*stored, u use) (*stored, error) {
	if i := slices.IndexFunc(candidates, func(c *stored) bool { return c.sender == w.sender }); i >= 0 {
		return candidates[i], nil
	}
	var below []*stored
	for _, c := range candidates {
		switch {
		case w.Tree.Within(c.sender.id, w.sender.id):
			if meant, err := w.meansSentAbove(c.row, u); meant || err != nil {
				return c, err
			}
		case w.Tree.Within(w.sender.id, c.sender.id):
			below = append(below, c)
		}
	}
	return w.matchSentBelow(below, u)
}

// meansSentAbove reports whether a district means an entry that its state sent: one of its own
// schools' entries or people, or something above it that it only refers to.
func (w *Writer) meansSentAbove(c row, u use) (bool, error) {
	ownedAbove := w.Tree.Within(c.organization, w.sender.id)
	switch {
	case w.Tree.Within(w.sender.id, c.organization):
		return true, nil
	case c.kind.IsPerson():
		inside, _, err := w.s.belongs(w.ctx, w.Tree, w.sender.id, c)
		if err != nil || inside || !ownedAbove || !w.Owns(c.organization) {
			return inside, err
		}
		elsewhere, err := w.s.affiliations(w.ctx, c.n)
		return len(elsewhere) == 0, err
	case c.kind.IsLink():
		return u.entry != nil && c.person == u.person, nil
	}
	return ownedAbove && (u.entry == nil || w.Owns(c.organization)), nil
}

// matchSentBelow returns the entry that a state means among those that its districts sent: that
// of the district which the row is in. Failing that, a person must also have the same name.
func (w *Writer) matchSentBelow(below []*stored, u use) (*stored, error) {
	if i := slices.IndexFunc(below, func(c *stored) bool { return w.Tree.Within(c.sender.id, u.organization) }); i >= 0 {
		return below[i], nil
	}
	var fitting []*stored
	for _, c := range below {
		fits := w.Tree.Within(u.organization, c.sender.id) // the row is in no district
		switch {
		case u.entry == nil:
		case c.kind.IsLink():
			fits = c.person == u.person
		case c.kind.IsPerson():
			facts, err := w.factsOf(c)
			if err != nil {
				return nil, err
			}
			fits = strings.EqualFold(facts.Given, u.entry.Given) && strings.EqualFold(facts.Family, u.entry.Family)
		}
		if fits {
			fitting = append(fitting, c)
		}
	}
	if len(fitting) == 1 {
		return fitting[0], nil
	}
	if len(below) > 0 && u.entry != nil && u.entry.Kind.IsPerson() {
		w.namesakes++
	}
	return nil, nil
}

// newID returns the id for a new entry: its natural one, unless another sender has or had that.
func (w *Writer) newID(natural ID, organization string) ID {
	taken := func(id ID) bool {
		return slices.ContainsFunc(w.stored[natural], func(c *stored) bool { return c.id == id })
	}
	id := natural
	if last, retired := w.retired[natural]; retired && !w.mayReuse(last, organization) {
		id = NewID("scoped", w.Root.Tenant, w.sender.id, string(natural))
	}
	for taken(id) {
		id = NewID("scoped", w.Root.Tenant, w.sender.id, string(id))
	}
	return id
}

// mayReuse reports whether a removed record was this sender's. Apps keep a child's work under
// their id, so another district's child must never get it.
func (w *Writer) mayReuse(last retiredID, organization string) bool {
	switch {
	case last.sender == w.sender:
		return true
	case w.Tree.Within(last.sender.id, w.sender.id):
		return w.Tree.Within(w.sender.id, last.organization) || (w.Owns(last.organization) && w.Tree.Within(last.organization, w.sender.id))
	}
	return w.Tree.Within(w.sender.id, last.sender.id) && w.Tree.Within(last.sender.id, organization)
}

// retiredID is all that is kept for good of a removed record, under a keyed hash of its id.
type retiredID struct {
	hash         int64
	sender       sender
	organization string
}

func (w *Writer) retiredHash(id ID) int64 {
	return aliasHash(w.keyring, w.Root.Tenant, "retired", string(id))
}

// fetchRetired reads which of the ids that no entry has were once a record's.
func (w *Writer) fetchRetired(records []ID) error {
	byHash := map[int64]ID{}
	for _, id := range records {
		if w.hasRetired && w.stored[id] == nil {
			byHash[w.retiredHash(id)] = id
		}
	}
	if clear(w.retired); len(byHash) == 0 {
		return nil
	}
	var where db.Where
	where.Is("tenant", w.Root.Tenant)
	where.And(db.In(w.s.db, &where, "hash", slices.Collect(maps.Keys(byHash))))
	found, err := db.All(w.ctx, w.s.db, func(r *retiredID) []any { return []any{&r.hash, &r.sender.known, &r.sender.id, &r.organization} },
		`SELECT hash, sender IS NOT NULL, COALESCE(sender, ''), organization FROM roster_retired`+where.SQL(), where.Args...)
	for _, r := range found {
		w.retired[byHash[r.hash]] = r
	}
	return err
}
