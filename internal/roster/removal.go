package roster

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"slices"

	"github.com/hallpass-sso/hallpass/internal/platform/db"
	"github.com/hallpass-sso/hallpass/internal/registry/orgs"
)

// removal is what a job will take out once all its rows are in.
type removal struct {
	purge   bool
	full    map[string]*feed
	named   map[string]bool // the organizations that the export speaks of
	asked   map[int64]bool  // by rows that say so, which raises no doubt
	wholes  []int64         // records whose parts have been declared anew
	spared  []int64
	moved   []int64
	rehomed []rehomed
	ledger  ledger

	records []string // the ids of those that have gone
}

// rehomed is a class or the like that has changed its organization.
type rehomed struct {
	n        int64
	from, to string
}

type feed struct {
	file    string
	damaged bool
}

// Full says that a feed is complete: what it used to have and has no longer is to go. It comes
// before the feed's rows.
func (w *Writer) Full(name, file string) { w.removal.full[name] = &feed{file: file} }

// IsFull reports whether a feed is.
func (w *Writer) IsFull(name string) bool { return w.removal.full[name] != nil }

// Damaged says that some rows of a feed could not be read, so it is not known whom they meant.
func (w *Writer) Damaged(name string) {
	if f := w.removal.full[name]; f != nil {
		f.damaged = true
	}
}

// Purge has all go that is within the job's organization and not among its rows.
func (w *Writer) Purge() { w.removal.purge = true }

func (w *Writer) note(x planned) {
	r := &w.removal
	if x.partOf == 0 {
		r.named[x.organization] = true
	}
	// New classes make up for last year's, but new people do not make up for others.
	if x.isNew && !x.kind.IsPerson() {
		w.count(x.row, func(t *turnover) { t.added++ })
	}
	if !x.isNew && x.was != x.organization && !x.kind.IsPerson() && !x.kind.IsLink() {
		r.rehomed = append(r.rehomed, rehomed{x.n, x.was, x.organization})
	}
	if x.moved {
		r.moved, r.records = append(r.moved, x.n), append(r.records, string(x.id))
	}
	if !x.isNew && !x.partial && !x.kind.IsLink() {
		r.wholes = append(r.wholes, x.n)
	}
}

func (w *Writer) sweep() error {
	for _, n := range w.removal.spared {
		w.see(n)
	}
	if err := w.rehome(); err != nil {
		return err
	}
	if len(w.removal.moved) > 0 {
		w.Note(Faultf("", 0, "people who had left other organizations, and lose their links there: %d", len(w.removal.moved)))
	}
	own, ownErr := w.s.rows(w.ctx, "person", w.removal.moved...)
	family, familyErr := w.s.rows(w.ctx, "target", w.removal.moved...)
	if err := cmp.Or(ownErr, familyErr); err != nil {
		return err
	}
	doomed := slices.Concat(own, family)
	for some := range slices.Chunk(w.removal.wholes, batchSize) {
		parts, err := w.s.rows(w.ctx, "part_of", some...)
		if err != nil {
			return err
		}
		doomed = append(doomed, slices.DeleteFunc(parts, func(p row) bool { return w.hasSeen(p.n) || !w.Owns(p.organization) })...)
	}
	missing, err := w.missing()
	if err != nil {
		return err
	}
	for _, r := range doomed {
		missing = append(missing, r.n)
	}
	missing = slices.DeleteFunc(append(missing, slices.Sorted(maps.Keys(w.removal.asked))...), w.hasSeen)
	for some := range slices.Chunk(missing, batchSize) {
		if err := w.remove(some); err != nil {
			return err
		}
	}
	return w.doubt()
}

// rehome has the members and groups of a class follow it, and the groups' members too.
func (w *Writer) rehome() error {
	for _, r := range w.removal.rehomed {
		err := w.s.db.Exec(w.ctx, `UPDATE roster SET organization = $3 WHERE organization || '' = $2 AND kind IN ('membership', 'group')
			AND target IN (SELECT n FROM roster WHERE n = $1 UNION ALL SELECT n FROM roster WHERE target = $1 AND kind = 'group')`, r.n, r.from, r.to)
		if err != nil {
			return err
		}
	}
	return nil
}

// covered returns the organizations for which the export speaks. One for a whole tenant may well
// be a single district's, so that is those that it names, and their schools.
func (w *Writer) covered() (all []string) {
	for _, id := range w.Tree.Below(w.Root.ID) {
		o, _ := w.Tree.Get(id)
		parent, _ := w.Tree.Get(o.Parent)
		if w.Root.ID != "" || w.removal.purge || w.removal.named[id] || (parent.Type == orgs.District && w.removal.named[parent.ID]) {
			all = append(all, id)
		}
	}
	return all
}

// missing returns what the full feeds no longer have. Where rows could not be read, it is not
// known whom they meant, so that needs confirming.
func (w *Writer) missing() (missing []int64, err error) {
	if len(w.removal.full) == 0 && !w.removal.purge {
		return nil, nil
	}
	had, lost := map[string]int{}, map[string]int{}
	for _, organization := range w.covered() {
		rows, err := db.All(w.ctx, w.s.db, func(r *row) []any { return []any{&r.n, &r.feed, &r.kind} },
			`SELECT n, feed, kind FROM roster WHERE tenant = $1 AND organization = $2 AND n + 0 <= $3`, w.Root.Tenant, organization, w.first)
		if err != nil {
			return nil, err
		}
		for _, r := range rows {
			r.organization = organization
			w.count(r, func(t *turnover) { t.had++ })
			if had[r.feed]++; !w.hasSeen(r.n) && (w.removal.purge || w.removal.full[r.feed] != nil) {
				missing, lost[r.feed] = append(missing, r.n), lost[r.feed]+1
			}
		}
	}
	if w.Confirmed {
		return missing, nil
	}
	hold := func(file, format string, args ...any) {
		w.report.Held, w.report.Errors = true, append(w.report.Errors, *Faultf(file, 0, format+"; nothing missing is removed until you confirm that", args...))
	}
	if w.removal.purge && w.report.Failed > 0 && missing != nil {
		hold("", "it has failed rows, and its purge would remove %d entries", len(missing))
	}
	for _, name := range slices.Sorted(maps.Keys(w.removal.full)) {
		if f := w.removal.full[name]; f.damaged && lost[name] > 0 {
			hold(f.file, "it is empty, damaged or cut off, and would remove %d of %d", lost[name], had[name])
		}
	}
	if w.report.Held {
		return nil, nil
	}
	return missing, nil
}

// remove deletes entries and all that hangs on them. A person whom another organization still
// has stays, without this one's links.
func (w *Writer) remove(numbers []int64) error {
	rows, err := w.s.rows(w.ctx, "n", numbers...)
	if err != nil {
		return err
	}
	var records, hanging, gone []int64
	for _, r := range rows {
		if !r.kind.IsLink() {
			records = append(records, r.n)
		}
	}
	own, ownErr := w.s.rows(w.ctx, "person", records...)
	others, othersErr := w.s.rows(w.ctx, "target", records...)
	stays := map[int64]bool{}
	for _, l := range own {
		if w.Owns(l.organization) || !l.current(w.s.Today()) {
			hanging = append(hanging, l.n)
		} else {
			stays[l.person] = true
		}
	}
	for _, l := range others {
		if (l.kind.IsLink() || l.kind == Group) && !stays[l.target] {
			hanging = append(hanging, l.n)
		}
	}
	for _, r := range rows {
		if stays[r.n] {
			continue
		}
		gone = append(gone, r.n)
		w.noteGone(r)
	}
	if err := cmp.Or(ownErr, othersErr, w.delete("roster", gone), w.delete("roster_aliases", gone)); err != nil {
		return err
	}
	for some := range slices.Chunk(hanging, batchSize) {
		if err := w.remove(some); err != nil {
			return err
		}
	}
	return nil
}

func (w *Writer) noteGone(r row) {
	if w.Owns(r.organization) && r.n <= w.first && !w.removal.asked[r.n] {
		w.count(r, func(t *turnover) { t.lost++ })
	}
	if w.report.count(r.kind, 0, 0, 1); !r.kind.IsLink() {
		w.removal.records = append(w.removal.records, string(r.id))
	}
}

// Orphans is the job of removing what belonged to a tenant's deleted organizations.
type Orphans struct {
	Tenant string `json:"tenant"`
}

// Kind names the job.
func (Orphans) Kind() string { return "roster_orphans" }

// RemoveOrphans does it.
func (s *Store) RemoveOrphans(ctx context.Context, job Orphans) error {
	_, err := s.Write(ctx, Job{Root: orgs.Ref{Tenant: job.Tenant}}, func(w *Writer) error {
		owners, err := db.All(w.ctx, s.db, db.Value[string], `SELECT DISTINCT organization FROM roster WHERE tenant = $1`, job.Tenant)
		_, tenantErr := s.Orgs.Tenant(ctx, job.Tenant)
		gone := errors.Is(tenantErr, db.ErrNotFound)
		if !gone {
			err = cmp.Or(err, tenantErr)
		}
		// The job then speaks for a stand-in above the lost organizations, and for nothing else.
		standIn := orgs.Organization{Ref: orgs.Ref{ID: "\x00"}}
		w.Tree.Put(standIn)
		for _, id := range owners {
			if _, exists := w.Tree.Get(id); !exists && id != "" {
				w.Tree.Put(orgs.Organization{Ref: orgs.Ref{ID: id}, Parent: standIn.ID})
			}
		}
		if w.Purge(); !gone {
			w.Root.ID = standIn.ID
		}
		return err
	})
	return err
}
