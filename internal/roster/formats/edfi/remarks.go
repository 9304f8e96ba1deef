package edfi

import (
	"slices"

	"github.com/hallpass-sso/hallpass/internal/roster"
)

const maxRemarks = 100

// remarks gathers notes that many rows may share, so that the report has each once, at its first row.
type remarks struct{ all []remark }

type remark struct {
	first *roster.Fault
	rows  int
}

func (r *remarks) add(note *roster.Fault) {
	if len(r.all) >= maxRemarks && r.index(note) < 0 {
		note = roster.Faultf(note.File, note.Line, "there are more remarks than the report lists")
	}
	if i := r.index(note); i >= 0 {
		r.all[i].rows++
	} else {
		r.all = append(r.all, remark{note, 1})
	}
}

func (r *remarks) index(note *roster.Fault) int {
	return slices.IndexFunc(r.all, func(m remark) bool { return m.first.Message == note.Message })
}

func (r *remarks) report(w *roster.Writer) {
	for _, m := range r.all {
		w.Note(roster.Faultf(m.first.File, m.first.Line, "%s (rows: %d)", m.first.Message, m.rows))
	}
}
