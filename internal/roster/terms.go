package roster

import (
	"cmp"
	"slices"

	"github.com/hallpass-sso/hallpass/internal/platform/db"
)

// A class is stored with the first and last day of its terms, so that a query can tell whether
// its memberships hold without opening any sealed facts.

// span returns the days from the first term's beginning to the last one's end. A date that any of
// them lacks is open.
func span(terms []reference) (begins, ends Date) {
	for i, term := range terms {
		if i == 0 {
			begins, ends = term.begins, term.ends
		} else if begins = min(begins, term.begins); term.ends == 0 || ends == 0 {
			ends = 0
		} else {
			ends = max(ends, term.ends)
		}
	}
	return begins, ends
}

// resolveTerms gives an entry its terms' own ids, and a class their dates.
func (w *Writer) resolveTerms(x *planned, before *stored) error {
	e := &x.entry
	e.Terms = slices.Clone(e.Terms)
	var terms []reference
	for i, id := range e.Terms {
		term, found, err := w.lookUp(id, x.organization)
		switch {
		case err != nil:
			return err
		case found:
			e.Terms[i], terms = cmp.Or(term.scoped, id), append(terms, term)
		default:
			e.Terms[i] = w.newID(id, x.organization) // which it gets if it is sent later
		}
	}
	if e.Kind != Class {
		return nil
	}
	switch x.access = !e.OwnDates; {
	case len(terms) == len(e.Terms):
		x.begins, x.ends = span(terms)
	case before != nil:
		x.begins, x.ends = before.begins, before.ends // a class does not reopen when its old term is dropped
	}
	return nil
}

// redatedClasses returns the tenant's classes whose terms' dates are not the stored ones, with the new dates.
func (w *Writer) redatedClasses() (redated []*stored, err error) {
	terms := map[ID]reference{}
	if err := w.eachStored(Term, "", func(s *stored) error { terms[s.id] = s.reference(); return nil }); err != nil {
		return nil, err
	}
	err = w.eachStored(Class, "", func(class *stored) error {
		facts, err := w.factsOf(class)
		var own []reference
		for _, id := range facts.Terms {
			if term, ok := terms[id]; ok {
				own = append(own, term)
			}
		}
		if begins, ends := span(own); len(own) == len(facts.Terms) && (begins != class.begins || ends != class.ends) {
			class.begins, class.ends, redated = begins, ends, append(redated, class)
		}
		return err
	})
	return redated, err
}

// redateClasses has classes follow the terms that the job has added or changed.
func (w *Writer) redateClasses() error {
	if terms := w.report.Changes[Term]; terms.Added+terms.Changed == 0 {
		return nil
	}
	redated, err := w.redatedClasses()
	if err != nil {
		return err
	}
	return w.update(redated)
}

// eachStored calls fn for the tenant's entries of a kind that meet a further condition, if one is given.
func (w *Writer) eachStored(kind Kind, condition string, fn func(*stored) error) error {
	for _, organization := range w.Tree.Below("") {
		found, err := db.All(w.ctx, w.s.db, (*stored).columns, selectStored+` WHERE tenant = $1 AND organization = $2 AND kind = $3 `+condition,
			w.Root.Tenant, organization, string(kind))
		for i := 0; i < len(found) && err == nil; i++ {
			err = fn(&found[i])
		}
		if err != nil {
			return err
		}
	}
	return nil
}
