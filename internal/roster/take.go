package roster

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"slices"

	"github.com/hallpass-sso/hallpass/internal/registry/orgs"
)

// rowError fails one row. Any other error ends the job.
type rowError struct{ error }

func failf(format string, args ...any) error { return rowError{fmt.Errorf(format, args...)} }

// skipError is for a row that is right, and not this job's to store.
type skipError string

func (e skipError) Error() string { return string(e) }

const elsewhere = "belongs to another organization"

func (w *Writer) hasSeen(n int64) bool {
	_, seen := w.seen[n]
	return seen || n > w.first
}

func (w *Writer) see(n int64) {
	if n <= w.first {
		w.seen[n] = struct{}{}
	}
}

// take judges a row, and queues its writes if it passes.
func (w *Writer) take(r Row) error {
	writes, err := w.plan(r)
	var doomed []row
	if err == nil {
		doomed, err = w.planRemovals(r)
	}
	if skipped, ok := errors.AsType[skipError](err); ok {
		w.Skip(string(skipped))
		return nil
	}
	if _, ok := errors.AsType[rowError](err); ok {
		w.report.fail(Faultf(r.File, r.Line, "%v", err))
		w.spare(r)
		return nil
	}
	if err != nil {
		return err
	}
	for _, d := range doomed {
		w.removal.asked[d.n] = true
	}
	changed := len(doomed) > 0
	for _, x := range writes {
		changed = w.keep(x) || changed
	}
	switch {
	case r.Quiet:
	case changed:
		w.report.Imported++
	default:
		w.report.Unchanged++
	}
	return nil
}

// spare keeps a full export from removing what a failed row names.
func (w *Writer) spare(r Row) {
	for _, e := range r.Entries {
		if before := w.stored[e.ID]; before != nil {
			w.removal.spared = append(w.removal.spared, before.n)
		}
	}
}

// planned is an entry that has passed.
type planned struct {
	write
	isNew, same, partial bool
	moved                bool   // from another organization, where it may have been someone else
	shared               bool   // with its owner
	was                  string // the stored entry's organization
	tree                 *orgs.Organization
}

func (w *Writer) keep(x planned) (changed bool) {
	w.see(x.n)
	w.last = max(w.last, x.n)
	w.note(x)
	if x.tree != nil {
		w.Tree.Put(*x.tree)
		w.organizations = append(w.organizations, *x.tree)
	}
	switch {
	case x.same:
		return x.tree != nil
	case x.isNew:
		w.report.count(x.kind, 1, 0, 0)
	default:
		w.report.count(x.kind, 0, 1, 0)
	}
	w.remember(x.stored)
	w.writes = append(w.writes, x.write)
	return true
}

func (w *Writer) plan(r Row) (all []planned, err error) {
	if r.Problem != nil {
		return nil, rowError{r.Problem}
	}
	next := w.last
	for i, e := range r.Entries {
		if slices.ContainsFunc(all, func(x planned) bool { return x.id == e.ID }) {
			continue
		}
		x := planned{write: write{&stored{row: row{id: e.ID, kind: e.Kind, organization: e.Organization, begins: e.Begins, ends: e.Ends, access: e.Access}}, e}, partial: r.Partial}
		if e.PartOf == "" {
			x.feed = r.Feed
		}
		if x.plain, err = json.Marshal(e.Facts); err != nil {
			return nil, err
		}
		if err := w.resolve(&x, r.Says, all); err != nil {
			return nil, err
		}
		if before := w.stored[e.ID]; before == nil {
			next++
			x.n, x.isNew = next, true
		} else if err = w.compare(&x, before); errors.Is(err, errRepeated) && (i > 0 || r.Quiet) {
			continue
		} else if err != nil {
			return nil, err
		}
		all = append(all, x)
	}
	return all, nil
}

// resolve turns an entry's references into numbers, and settles who owns it. Earlier has the
// entries before it in its row.
func (w *Writer) resolve(x *planned, says Says, earlier []planned) error {
	e := x.entry
	find := func(id ID, say func() string) (row, error) {
		if i := slices.IndexFunc(earlier, func(x planned) bool { return x.id == id }); i >= 0 {
			return earlier[i].row, nil
		}
		found, ok := w.records[id]
		switch what := "entry " + string(id); {
		case id == "":
			return row{}, nil
		case !ok:
			if say != nil {
				what = say()
			}
			return found, failf("there is no %s", what)
		}
		if may, err := w.mayRefer(found); err != nil || may {
			return found, err
		}
		return found, failf("it refers to a %s that %s", found.kind, elsewhere)
	}
	if _, known := w.records[e.Target]; e.TargetIfAny && !known {
		e.Target = ""
	}
	person, personErr := find(e.Person, says.Person)
	target, targetErr := find(e.Target, says.Target)
	whole, wholeErr := find(e.PartOf, says.Person)
	if err := cmp.Or(personErr, targetErr, wholeErr); err != nil {
		return err
	}
	x.person, x.target, x.partOf = person.n, target.n, whole.n
	if target.kind == Offering {
		x.target = target.target
	}
	switch {
	case e.Begins != 0 && e.Ends != 0 && e.Ends < e.Begins && !e.Kind.IsLink():
		return failf("it ends on %s, before it begins on %s", e.Ends, e.Begins)
	case e.Kind == Organization:
		return w.placeOrganization(x)
	case x.organization != "":
	case e.Target != "" && w.Owns(target.organization):
		x.organization = target.organization
	default:
		x.organization = w.Root.ID
	}
	if _, exists := w.Tree.Get(x.organization); !exists && x.organization != "" {
		return failf("there is no organization %q", x.organization)
	}
	if !w.Owns(x.organization) {
		return failf("the organization %q is outside %q", x.organization, w.Root.ID)
	}
	return nil
}

// mayRefer keeps an importer from linking to another's pupil, and so getting to see them.
func (w *Writer) mayRefer(to row) (bool, error) {
	switch {
	case w.Owns(to.organization) || w.allowed[to.n]:
		return true, nil
	case !to.kind.IsPerson():
		return to.kind != Class && to.kind != Group && w.isAbove(to.organization), nil
	}
	inside, _, err := w.s.belongs(w.ctx, w.Tree, w.Root.ID, to)
	w.allowed[to.n] = inside
	return inside, err
}

var errRepeated = skipError("repeated rows")

// compare holds an entry against the stored one with its id.
func (w *Writer) compare(x *planned, before *stored) (err error) {
	if x.n, x.was = before.n, before.organization; x.partial {
		x.feed = before.feed
	}
	if err := w.mayReplace(x, before.row); err != nil {
		return err
	}
	if before.plain == nil {
		if before.plain, err = w.s.Keys.Unseal(before.sealed, string(before.id)); err != nil {
			return err
		}
	}
	if x.shared {
		x.row, x.plain = before.row, before.plain
	}
	x.same = x.row == before.row && bytes.Equal(x.plain, before.plain)
	switch {
	case !w.hasSeen(x.n):
		return nil
	case x.same || (x.kind.IsLink() && x.person == before.person && x.target == before.target && x.ends == before.ends):
		return errRepeated
	}
	return failf("an earlier row has the same id, and says otherwise")
}

// mayReplace lets an importer change a person who is someone else's only if the person has left
// that other. A record that two share stays as its owner has it, or either could take over the
// logins. If the person was not the importer's either, they have moved, and no old link stays.
func (w *Writer) mayReplace(x *planned, before row) error {
	if w.Owns(before.organization) {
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
		if x.moved = left && !inside; err != nil || inside || left {
			return err
		}
	} else if w.isAbove(before.organization) {
		return skipError("rows that belong to an organization above")
	}
	return failf("the %s with this id %s", before.kind, elsewhere)
}

func (w *Writer) planRemovals(r Row) (doomed []row, err error) {
	for _, id := range r.Remove {
		switch before := w.stored[id]; {
		case before == nil || (len(r.Entries) > 0 && before.feed != r.Feed):
		case w.Owns(before.organization):
			doomed = append(doomed, before.row)
		case len(r.Entries) == 0:
			return nil, failf("the %s with this id %s", before.kind, elsewhere)
		}
	}
	return doomed, nil
}
