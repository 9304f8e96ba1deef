package roster

import (
	"cmp"
	"fmt"
	"maps"
	"slices"

	"github.com/hallpass-sso/hallpass/internal/platform/db"
)

// smallRemoval is how many entries an import may remove without confirmation, unless they are
// over half of a file's.
const smallRemoval = 20

// removalBucket is one sort of entry in one district. Each is judged alone, so that the loss of a
// small one cannot hide behind a large one.
type removalBucket struct {
	district string
	// A feed's own rows are counted under its name, and all links, however they go, under their kind.
	feed string
	kind Kind
}

type bucketCounts struct{ had, lost, added int }

// count calls update for each bucket that an entry belongs to.
func (w *Writer) count(r row, update func(*bucketCounts)) {
	district := w.Tree.District(r.organization).ID
	for _, b := range []removalBucket{{district: district, feed: r.feed}, {district: district, kind: r.kind}} {
		if w.removal.full[b.feed] == nil && !w.removal.purge && !b.kind.IsLink() {
			continue
		}
		if w.removal.buckets[b] == nil {
			w.removal.buckets[b] = &bucketCounts{}
		}
		update(w.removal.buckets[b])
	}
}

// holdLargeRemovals holds a job that removes over half of a file's rows, or over a tenth of any
// bucket and more than smallRemoval. The whole job is undone: if the rest were kept, a repeat would
// find the loss smaller, and go through with it.
func (w *Writer) holdLargeRemovals() error {
	var reasons []Fault
	if n := len(w.removal.takenOver); n > smallRemoval {
		reasons = append(reasons, *Faultf("", 0, "it would take over %d people who were last in other organizations, as if their ids clashed", n))
	}
	for _, b := range slices.SortedFunc(maps.Keys(w.removal.buckets), func(a, b removalBucket) int {
		return cmp.Or(cmp.Compare(a.kind, b.kind), cmp.Compare(a.feed, b.feed), cmp.Compare(a.district, b.district))
	}) {
		c, f := w.removal.buckets[b], w.removal.full[b.feed]
		shrunk, where := c.lost-c.added, ""
		if b.district != "" {
			where = fmt.Sprintf(" in %q", b.district)
		}
		switch many := shrunk > smallRemoval && shrunk*10 > c.had; {
		case c.had == 0:
		case w.removal.purge && b.kind == "" && (many || shrunk*2 > c.had):
			reasons = append(reasons, *Faultf("", 0, "its purge would remove %d of %d entries%s", c.lost, c.had, where))
		case w.removal.purge && many && len(reasons) == 0:
			reasons = append(reasons, *Faultf("", 0, "its purge would remove %d of %d %s entries%s", c.lost, c.had, b.kind, where))
		case f != nil && (many || shrunk*2 > c.had):
			reasons = append(reasons, *Faultf(f.file, 0, "it lacks much of the last full export, and would remove %d of %d%s", c.lost, c.had, where))
		case many && len(reasons) == 0 && len(w.removal.full) > 0:
			reasons = append(reasons, *Faultf("", 0, "it would remove %d of %d %s links%s, as if a column were missing or ids had changed", c.lost, c.had, b.kind, where))
		}
	}
	if w.Confirmed || reasons == nil {
		return nil
	}
	reasons[len(reasons)-1].Message += "; nothing is changed until you confirm that"
	w.report.Held, w.report.Errors = true, append(w.report.Errors, reasons...)
	if !w.DryRun {
		w.report.Imported, w.report.Removed, w.report.Changes = 0, 0, nil
	}
	return db.ErrRollback
}
