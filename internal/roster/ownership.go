package roster

import (
	"context"
	"slices"

	"github.com/hallpass-sso/hallpass/internal/registry/orgs"
)

// mayRefer reports whether the job may link to a record. A link to another organization's pupil
// would let the importer's staff see that pupil.
func (w *Writer) mayRefer(to reference) (bool, error) {
	switch {
	case w.Owns(to.organization) || w.allowed[to.n]:
		return true, nil
	case !to.kind.IsPerson():
		return to.kind != Class && to.kind != Group && w.isAbove(to.organization), nil
	}
	inside, _, err := w.s.belongs(w.ctx, w.Tree, w.Root.ID, row{n: to.n, organization: to.organization})
	w.allowed[to.n] = inside
	return inside, err
}

// mayReplace refuses a change to another organization's entry, unless it is a person who has left
// there or also belongs here. A person who belongs to both stays as the owner describes them, or
// either organization could take over their logins. One who belongs to neither is taken over, and
// loses their old links.
func (w *Writer) mayReplace(x *planned, before row) error {
	if w.Owns(before.organization) || (before.sender == sender{true, w.Root.ID} && w.isAbove(before.organization)) {
		// A state's export that names no home for a person leaves them their district's.
		if x.kind.IsPerson() && x.entry.Organization == "" {
			x.organization = before.organization
		}
		return nil
	}
	if before.kind.IsPerson() {
		inside, left, err := w.s.belongs(w.ctx, w.Tree, w.Root.ID, before)
		if err == nil && inside && !left {
			x.shared, _, err = w.s.belongs(w.ctx, w.Tree, before.organization, before)
		}
		if x.takenOver = left && !inside; err != nil || inside || left {
			return err
		}
	} else if w.isAbove(before.organization) {
		return skipError("rows that belong to an organization above")
	}
	return failf("the %s with this id %s", before.kind, elsewhere)
}

// affiliations returns the placements and memberships of a person and of their children.
func (s *Store) affiliations(ctx context.Context, person int64) ([]row, error) {
	own, err := s.rows(ctx, "person", person)
	if err != nil {
		return nil, err
	}
	var children []int64
	for _, l := range own {
		if l.kind == Guardian {
			children = append(children, l.target)
		}
	}
	theirs, err := s.rows(ctx, "person", children...)
	return slices.DeleteFunc(append(own, theirs...), func(l row) bool { return l.kind != Placement && l.kind != Membership }), err
}

// belongs reports whether a person is in an organization or one below it: by a current link or,
// if they have none anywhere, by where they last were. Left says that all their links have ended.
func (s *Store) belongs(ctx context.Context, tree *orgs.Tree, root string, person row) (inside, left bool, err error) {
	affiliations, err := s.affiliations(ctx, person.n)
	within := func(r row) bool { return tree.Within(root, r.organization) }
	today := s.Today()
	if current := slices.DeleteFunc(slices.Clone(affiliations), func(l row) bool { return l.ended(today) }); len(current) > 0 {
		return slices.ContainsFunc(current, within), false, err
	}
	return within(person) || slices.ContainsFunc(affiliations, within), len(affiliations) > 0, err
}
