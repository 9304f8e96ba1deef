package testroster

import (
	"cmp"
	"encoding/json"
	"errors"
	"maps"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/hallpass-sso/hallpass/internal/roster"
	"github.com/hallpass-sso/hallpass/internal/roster/imports"
	"github.com/hallpass-sso/hallpass/internal/testing/must"
	"github.com/hallpass-sso/hallpass/internal/testing/testenv"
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

// Sample imports one of the public exports into Maple.
func (r *Roster) Sample(name string) roster.Report {
	r.t.Helper()
	packed, err := os.ReadFile(testenv.Data(r.t, "rosters/"+name))
	must.OK(r.t, err)
	return r.TryImport("west/maple", packed, imports.Options{})
}

// Count returns how many entries there are of each kind.
func (r *Roster) Count(kinds ...roster.Kind) (counts []int) {
	r.t.Helper()
	for _, kind := range kinds {
		counts = append(counts, len(r.Entries(kind)))
	}
	return counts
}

// Lacks wants a text to be nowhere in the roster, nor in a report.
func (r *Roster) Lacks(report roster.Report, text string) {
	r.t.Helper()
	stored, err := json.Marshal(r.Entries())
	must.OK(r.t, err)
	must.Equal(r.t, text+" was kept", strings.Contains(string(stored)+report.Text(), text), false)
}

// Errors returns a report's errors as text.
func Errors(report roster.Report) (all []string) {
	for _, fault := range report.Errors {
		all = append(all, fault.Error())
	}
	return all
}

// FuzzFiles is [Fuzz] for an export with some of its files mutated.
func FuzzFiles(f *testing.F, format imports.Format, export Files, names ...string) {
	f.Helper()
	var contents []string
	for _, name := range names {
		contents = append(contents, export[name])
	}
	Fuzz(f, format, strings.Join(contents, "\f"), func(t *testing.T, content string) []byte {
		t.Helper()
		mutant := export
		for i, part := range strings.SplitN(content, "\f", len(names)) {
			mutant = mutant.With(names[i], part)
		}
		return mutant.Zip(t)
	})
}

// ImportWithoutEachFile imports an export, and then again without each file in turn. No such
// import may change the roster, and only those without one of the needed files may be refused.
func (r *Roster) ImportWithoutEachFile(export Files, needed ...string) {
	r.t.Helper()
	r.Import(export)
	for name := range export {
		partial := maps.Clone(export)
		delete(partial, name)
		report := r.Try(partial)
		must.Equal(r.t, "changes without "+name, report.Changes, nil)
		must.Equal(r.t, "errors without "+name+" in "+report.Text(), len(report.Errors) > 0, slices.Contains(needed, name))
	}
}
