package roster

import (
	"cmp"
	"encoding/json"
	"slices"

	"github.com/hallpass-sso/hallpass/internal/platform/db"
	"github.com/hallpass-sso/hallpass/internal/registry/orgs"
)

// stored is a row with its facts, still sealed unless this job has just written them.
type stored struct {
	row
	sealed, plain []byte
}

const selectStored = `SELECT ` + rowColumns + `, e.facts FROM roster e`

func (s *stored) columns() []any { return append(s.row.columns(), &s.sealed) }

func (w *Writer) open(s *stored) (err error) {
	if s.plain == nil {
		s.plain, err = w.keyring.Unseal(s.sealed, string(s.id))
	}
	return err
}

func (w *Writer) factsOf(s *stored) (f Facts, err error) {
	if err = w.open(s); err == nil {
		err = json.Unmarshal(s.plain, &f)
	}
	return f, err
}

// reference is as much of a record as the rows that refer to it need.
type reference struct {
	n, target    int64
	organization string
	kind         Kind
	scoped       ID // its id, if that is not its natural one
	begins, ends Date
}

func (r row) reference() reference {
	ref := reference{n: r.n, target: r.target, organization: r.organization, kind: r.kind, begins: r.begins, ends: r.ends}
	if r.natural != "" {
		ref.scoped = r.id
	}
	return ref
}

// fetch puts our organizations' ids into the pending rows, and reads all that they may mean.
func (w *Writer) fetch() error {
	if len(w.records) > maxRemembered {
		clear(w.records)
	}
	var ids, records []ID
	var entries int64
	for i, r := range w.pending {
		if len(w.organizationIDs) > 0 {
			w.pending[i].Entries = w.withOurOrganizations(r.Entries)
		}
		ids, entries = append(ids, r.Remove...), entries+int64(len(r.Entries))
		for _, e := range w.pending[i].Entries {
			if ids = append(ids, e.ID); !e.Kind.IsLink() {
				records = append(records, e.ID)
			}
			for _, id := range append([]ID{e.Person, e.Target, e.PartOf}, e.Terms...) {
				if _, known := w.records[id]; id != "" && !known {
					ids = append(ids, id)
				}
			}
		}
	}
	found, err := w.candidates(ids...)
	w.stored = make(map[ID][]*stored, len(found))
	for _, s := range found {
		w.index(s)
	}
	return cmp.Or(err, w.fetchRetired(records), w.numbers.reserve(entries))
}

func (w *Writer) withOurOrganizations(exported []Entry) []Entry {
	entries := slices.Clone(exported)
	for i := range entries {
		e := &entries[i]
		if e.Organization = w.organizationID(e.Organization); e.Kind == Organization {
			e.ID, e.Above = OrganizationID(orgs.Ref{Tenant: w.Root.Tenant, ID: e.Organization}), w.organizationID(e.Above)
		}
	}
	return entries
}

// candidates returns the entries that the export may mean by some ids, and rarely a few others.
func (w *Writer) candidates(ids ...ID) ([]*stored, error) {
	if len(ids) == 0 {
		return nil, nil
	}
	var where db.Where
	if w.hasScoped {
		where.And(w.s.named(&where, ids, w.related))
	} else {
		where.And(db.In(w.s.db, &where, "handle", handles(ids)))
	}
	found, err := db.All(w.ctx, w.s.db, (*stored).columns, selectStored+where.SQL(), where.Args...)
	all := make([]*stored, len(found))
	for i := range found {
		all[i] = &found[i]
	}
	return all, err
}

// index makes an entry a candidate for its natural id and for its own, in place of its older self.
func (w *Writer) index(s *stored) {
	for _, id := range []ID{s.id, s.natural} {
		if id != "" {
			w.stored[id] = append(slices.DeleteFunc(w.stored[id], func(old *stored) bool { return old.n == s.n }), s)
		}
	}
}

// lookUp returns the record that a row in an organization refers to.
func (w *Writer) lookUp(id ID, organization string) (ref reference, found bool, err error) {
	if ref, found = w.records[id]; found {
		return ref, true, nil
	}
	s, err := w.match(w.stored[id], use{organization: organization})
	if s == nil {
		return ref, false, err
	}
	// Which of its districts' entries a state means depends on the row.
	if w.Tree.Within(s.sender.id, w.sender.id) {
		w.records[id] = s.reference()
	}
	return s.reference(), true, err
}

// findOne is [Writer.match] for an id that the pending rows need not name.
func (w *Writer) findOne(id ID) (*stored, error) {
	if err := w.identify(nil); err != nil {
		return nil, err
	}
	found, err := w.candidates(id)
	if err != nil {
		return nil, err
	}
	return w.match(slices.DeleteFunc(found, func(s *stored) bool { return s.id != id && s.natural != id }), use{organization: w.sender.id})
}

// PublicID returns the id that apps see for a record that has been flushed, or else id itself.
func (w *Writer) PublicID(id ID) ID {
	if ref, known := w.records[id]; known || !w.hasScoped {
		return cmp.Or(ref.scoped, id)
	}
	// A store that fails here fails the next flush too.
	if s, _ := w.findOne(id); s != nil {
		return s.id
	}
	return id
}

// Stored returns the entry that the export means by an id if the job owns it, or else the zero value.
func (w *Writer) Stored(id ID) (Entry, error) {
	s, err := w.findOne(id)
	if s == nil || !w.Owns(s.organization) {
		return Entry{}, err
	}
	var where db.Where
	where.And(`e.n = ` + where.Arg(s.n))
	found, err := w.s.entries(w.ctx, &where, "")
	if err != nil {
		return Entry{}, err
	}
	return found[0], nil
}

// Find returns the entries with an alias that the export can mean, within the job's organization or above it.
func (w *Writer) Find(by Alias, value string) ([]Entry, error) {
	if err := w.identify(nil); err != nil {
		return nil, err
	}
	found, err := w.s.lookup(w.ctx, w.Root.Tenant, w.related, by, value)
	found = slices.DeleteFunc(found, func(e Entry) bool { return !w.Owns(e.Organization) && !w.isAbove(e.Organization) })
	rows, rowsErr := w.s.rows(w.ctx, "n", keysOf(found)...)
	err = cmp.Or(err, rowsErr)
	for _, r := range rows {
		meant, matchErr := w.match([]*stored{{row: r}}, use{organization: w.sender.id})
		if err = cmp.Or(err, matchErr); meant == nil {
			found = slices.DeleteFunc(found, func(e Entry) bool { return e.Key == r.n })
		}
	}
	return found, err
}
