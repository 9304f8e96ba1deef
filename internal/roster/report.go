package roster

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/hallpass-sso/hallpass/internal/platform/text"
	"github.com/hallpass-sso/hallpass/internal/registry/orgs"
)

const (
	maxErrors           = 10_000
	maxMessage          = 400
	maxNotes            = 1000
	maxNewOrganizations = 500
	maxDropped          = 200
	maxDroppedValue     = 100
)

// Counts says how many of an export's rows had each outcome.
type Counts struct {
	Imported  int `json:"imported" doc:"Rows that added, changed or removed something."`
	Unchanged int `json:"unchanged"`
	Skipped   int `json:"skipped"`
	Failed    int `json:"failed"`
	Removed   int `json:"removed" doc:"Entries, with those that a full export no longer has."`
}

// Report is the outcome of an import.
type Report struct {
	Counts
	Format           string              `json:"format,omitempty" doc:"In which the export was read."`
	District         string              `json:"district,omitempty" doc:"The organization within which its ids are unique."`
	NewOrganizations []AddedOrganization `json:"new_organizations,omitempty" doc:"The first 500."`

	Errors  []Fault        `json:"errors" nullable:"false"`
	Notes   []Fault        `json:"notes,omitempty"`
	Changes map[Kind]Tally `json:"changes,omitempty"`
	Skips   map[string]int `json:"skips,omitempty" doc:"The skipped rows, by what they were."`
	// Held says that removals await confirmation. Errors says why.
	Held bool `json:"held,omitempty"`
	// Refused says that the export could not be read, and nothing was changed. Errors says why.
	Refused bool `json:"refused,omitempty"`
	DryRun  bool `json:"dry_run,omitempty"`
}

// AddedOrganization is an organization that an import adds.
type AddedOrganization struct {
	ID     string    `json:"id"`
	Name   string    `json:"name"`
	Type   orgs.Type `json:"type"`
	Parent string    `json:"parent"`
}

// Refusal returns the report of an export that could not be read.
func Refusal(p *Fault) Report { return Report{Errors: []Fault{*p}, Refused: true} }

// Tally counts the changes to the entries of one kind.
type Tally struct {
	Added   int `json:"added"`
	Changed int `json:"changed"`
	Removed int `json:"removed"`
}

// Fault is something wrong at a place in an export. As an error, it refuses the whole export.
type Fault struct {
	File    string `json:"file"`
	Line    int    `json:"line"`
	Message string `json:"message"`
}

// Faultf returns a fault. Line is 0 for a fault of the whole file.
func Faultf(file string, line int, format string, args ...any) *Fault {
	return &Fault{text.Clip(file, maxMessage), line, text.Printable(text.Clip(fmt.Errorf(format, args...).Error(), maxMessage))}
}

func (p *Fault) Error() string {
	switch {
	case p.Line > 0:
		return fmt.Sprintf("%s, line %d: %s", text.Printable(p.File), p.Line, p.Message)
	case p.File != "":
		return text.Printable(p.File) + ": " + p.Message
	}
	return p.Message
}

func (r *Report) fail(p *Fault) {
	if r.Failed++; r.Failed <= maxErrors {
		r.Errors = append(r.Errors, *p)
	} else if r.Failed == maxErrors+1 {
		r.Notes = append(r.Notes, *Faultf("", 0, "only the first %d failed rows are listed", maxErrors))
	}
}

// String gives the counts in words.
func (c Counts) String() string {
	return fmt.Sprintf("%d imported, %d unchanged, %d skipped, %d failed; %d removed", c.Imported, c.Unchanged, c.Skipped, c.Failed, c.Removed)
}

// Text gives the whole report for a person to read.
func (r Report) Text() string {
	var b strings.Builder
	fmt.Fprintf(&b, "Rows: %s.\n", r.Counts)
	for _, kind := range slices.Sorted(maps.Keys(r.Changes)) {
		c := r.Changes[kind]
		fmt.Fprintf(&b, "  %s: %d added, %d changed, %d removed\n", kind, c.Added, c.Changed, c.Removed)
	}
	for _, o := range r.NewOrganizations {
		fmt.Fprintf(&b, "  new %s: %s (%s)\n", o.Type, o.Name, o.ID)
	}
	for _, what := range slices.Sorted(maps.Keys(r.Skips)) {
		fmt.Fprintf(&b, "  skipped %s: %d\n", text.Printable(what), r.Skips[what])
	}
	if r.Format != "" {
		fmt.Fprintf(&b, "It was read as %s; if that is wrong, choose the format (--format).\n", r.Format)
	}
	for _, p := range r.Notes {
		fmt.Fprintln(&b, "Note:", p.Error())
	}
	for _, p := range r.Errors {
		fmt.Fprintln(&b, "Error:", p.Error())
	}
	if r.DryRun {
		fmt.Fprintln(&b, "This was a dry run: none of it was kept.")
	}
	return b.String()
}

// dropped is a value that an import could not keep.
type dropped struct{ file, what, value string }

type occurrences struct{ line, count int }

func (w *Writer) noteDropped() error {
	for _, d := range slices.SortedFunc(maps.Keys(w.dropped), func(a, b dropped) int {
		return cmp.Or(cmp.Compare(a.file, b.file), w.dropped[a].line-w.dropped[b].line, cmp.Compare(a.what+a.value, b.what+b.value))
	}) {
		w.Note(Faultf(d.file, w.dropped[d].line, "the %s %q is not one that Hallpass knows, and was left out (rows: %d)", d.what, d.value, w.dropped[d].count))
	}
	return nil
}
