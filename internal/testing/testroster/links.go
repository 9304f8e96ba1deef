package testroster

import (
	"cmp"
	"errors"
	"slices"
	"strings"
	"testing"

	"github.com/hallpass-sso/hallpass/internal/roster"
	"github.com/hallpass-sso/hallpass/internal/testing/must"
)

// Says wants each of the texts somewhere in a report.
func Says(t testing.TB, report roster.Report, texts ...string) {
	t.Helper()
	must.Say(t, errors.New(report.Text()), texts...)
}

// Links describes the links of a kind, sorted, as "KIND PERSON > TARGET" in the export's ids. A
// placement's target is its organization's name. A link with access ends in "+".
func (r *Roster) Links(kind roster.Kind) (all []string) {
	r.t.Helper()
	records := map[roster.ID]roster.Entry{}
	for _, e := range r.Entries() {
		records[e.ID] = e
	}
	tree, err := r.Orgs.Tree(r.t.Context(), "west")
	must.OK(r.t, err)
	for _, l := range r.Entries(kind) {
		place, _ := tree.Get(l.Organization)
		words := []string{string(records[l.Person].Kind), records[l.Person].SourceID, ">", cmp.Or(records[l.Target].SourceID, place.Name)}
		if l.Access {
			words = append(words, "+")
		}
		all = append(all, strings.Join(words, " "))
	}
	slices.Sort(all)
	return all
}
