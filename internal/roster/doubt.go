package roster

import (
	"cmp"
	"fmt"
	"maps"
	"slices"

	"github.com/hallpass-sso/hallpass/internal/platform/db"
)

// handful is how many entries may go without anyone wondering why.
const handful = 20

// stock is one sort of entry in one district. They are judged apart, so that the loss of a small
// one cannot hide behind a large one.
type stock struct {
	district string
	// A feed's own rows are counted under its name, and all links, however they go, under their kind.
	feed string
	kind Kind
}

type turnover struct{ had, lost, added int }

type ledger map[stock]*turnover

// count calls change for each stock that an entry belongs to.
func (w *Writer) count(r row, change func(*turnover)) {
	district := w.Tree.District(r.organization).ID
	for _, s := range []stock{{district: district, feed: r.feed}, {district: district, kind: r.kind}} {
		if w.removal.full[s.feed] == nil && !s.kind.IsLink() {
			continue
		}
		if w.removal.ledger[s] == nil {
			w.removal.ledger[s] = &turnover{}
		}
		change(w.removal.ledger[s])
	}
}

// doubt holds a job that has removed more than an export usually does: over half of a file's
// rows, or of anything over a tenth if that is more than a handful. The whole job is undone:
// if the rest were kept, a repeat would find the loss smaller, and go through with it.
func (w *Writer) doubt() error {
	var doubts []Fault
	if moved := len(w.removal.moved); moved > handful {
		doubts = append(doubts, *Faultf("", 0, "it would take over %d people who were last in other organizations, as if their ids clashed", moved))
	}
	for _, s := range slices.SortedFunc(maps.Keys(w.removal.ledger), func(a, b stock) int {
		return cmp.Or(cmp.Compare(a.kind, b.kind), cmp.Compare(a.feed, b.feed), cmp.Compare(a.district, b.district))
	}) {
		t, f := w.removal.ledger[s], w.removal.full[s.feed]
		shrunk, where := t.lost-t.added, ""
		if s.district != "" {
			where = fmt.Sprintf(" in %q", s.district)
		}
		switch many := shrunk > handful && shrunk*10 > t.had; {
		case t.had == 0:
		case f != nil && (many || shrunk*2 > t.had):
			doubts = append(doubts, *Faultf(f.file, 0, "it lacks much of the last full export, and would remove %d of %d%s", t.lost, t.had, where))
		case many && len(doubts) == 0 && len(w.removal.full) > 0:
			doubts = append(doubts, *Faultf("", 0, "it would remove %d of %d %s links%s, as if a column were missing or ids had changed", t.lost, t.had, s.kind, where))
		}
	}
	if w.Confirmed || doubts == nil {
		return nil
	}
	doubts[len(doubts)-1].Message += "; nothing is changed until you confirm that"
	w.report.Held, w.report.Errors = true, append(w.report.Errors, doubts...)
	if !w.DryRun {
		w.report.Imported, w.report.Removed, w.report.Changes = 0, 0, nil
	}
	return db.ErrKeepNothing
}
