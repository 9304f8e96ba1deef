package roster

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"slices"

	"github.com/hallpass-sso/hallpass/internal/db"
	"github.com/hallpass-sso/hallpass/internal/orgs"
)

// A full export that would remove more than this of what it had waits for confirmation: over
// half, or over a tenth if that is more than a handful.
const handful = 20

// removal is what a job will take out once all its rows are in.
type removal struct {
	purge  bool
	full   map[string]*feed
	named  map[string]bool // the organizations that the export speaks of
	asked  []row
	wholes []int64 // records whose parts have been declared anew
	spared []int64
	moved  []int64

	records []string // the ids of those that have gone
}

type feed struct {
	file    string
	damaged bool
	added   int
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

func (r *removal) note(x planned) {
	r.named[x.organization] = true
	if f := r.full[x.feed]; f != nil && x.isNew && !x.kind.IsPerson() {
		f.added++
	}
	if x.moved {
		r.moved, r.records = append(r.moved, x.n), append(r.records, string(x.id))
	}
	if !x.isNew && !x.kind.IsLink() {
		r.wholes = append(r.wholes, x.n)
	}
}

func (w *Writer) sweep() error {
	for _, n := range w.removal.spared {
		w.see(n)
	}
	own, ownErr := w.s.rows(w.ctx, "person", w.removal.moved...)
	family, familyErr := w.s.rows(w.ctx, "target", w.removal.moved...)
	if err := cmp.Or(ownErr, familyErr); err != nil {
		return err
	}
	doomed := slices.Concat(w.removal.asked, own, family)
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
		if !w.hasSeen(r.n) {
			missing = append(missing, r.n)
		}
	}
	for some := range slices.Chunk(missing, batchSize) {
		if err := w.remove(some); err != nil {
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

// missing returns what the full feeds no longer have, or nothing if that needs confirming.
func (w *Writer) missing() (missing []int64, err error) {
	if len(w.removal.full) == 0 && !w.removal.purge {
		return nil, nil
	}
	had, lost := map[string]int{}, map[string]int{}
	for _, organization := range w.covered() {
		rows, err := db.All(w.ctx, w.s.db, func(r *row) []any { return []any{&r.n, &r.feed} },
			`SELECT n, feed FROM roster WHERE tenant = $1 AND organization = $2 AND n + 0 <= $3`, w.Root.Tenant, organization, w.first)
		if err != nil {
			return nil, err
		}
		for _, r := range rows {
			if had[r.feed]++; !w.hasSeen(r.n) && (w.removal.purge || w.removal.full[r.feed] != nil) {
				missing, lost[r.feed] = append(missing, r.n), lost[r.feed]+1
			}
		}
	}
	for _, name := range slices.Sorted(maps.Keys(w.removal.full)) {
		// New classes make up for last year's, but new people do not make up for others.
		f := w.removal.full[name]
		shrunk := lost[name] - f.added
		if w.Confirmed || lost[name] == 0 || (!f.damaged && shrunk*2 <= had[name] && (shrunk <= handful || shrunk*10 <= had[name])) {
			continue
		}
		why := "it is much smaller than the last full export"
		if f.damaged {
			why = "it is empty, damaged or cut off"
		}
		w.report.Held = true
		w.report.Errors = append(w.report.Errors, *Faultf(f.file, 0, "%s, and would remove %d of %d; nothing missing is removed until you confirm that", why, lost[name], had[name]))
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
		if w.report.count(r.kind, 0, 0, 1); !r.kind.IsLink() {
			w.removal.records = append(w.removal.records, string(r.id))
		}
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
