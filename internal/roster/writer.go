package roster

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"time"

	"github.com/hallpass-sso/hallpass/certs"
	"github.com/hallpass-sso/hallpass/internal/platform/db"
	"github.com/hallpass-sso/hallpass/internal/platform/text"
	"github.com/hallpass-sso/hallpass/internal/registry/orgs"
)

const (
	batchSize = 1000
	// maxRemembered bounds the records that a writer keeps in memory for links to refer to.
	maxRemembered = 400_000
	maxSkipKinds  = 100
	// analyzeAfter is how many imported rows make the query planner's statistics stale.
	analyzeAfter = 1000
)

// Job says where an import may write, and how.
type Job struct {
	// Root is the organization within which it may write, or with no ID the whole tenant.
	Root      orgs.Ref
	DryRun    bool
	Accepted  bool // a dry run was confirmed, so the export cannot ask for another
	Confirmed bool // removals go ahead, however many
	// SaveOrganization stores a change to the tree of organizations, and audits it.
	SaveOrganization func(ctx context.Context, o orgs.Organization) error
}

// Row is one row of an export. It is stored whole or not at all.
type Row struct {
	File string
	Line int
	// Feed names the kind of file, the same in every export, if it can be a full snapshot. See [Writer.MarkFull].
	Feed    string
	Entries []Entry
	Remove  []ID
	// Problem fails the row. Its entries are then left as they are, even by a full export.
	Problem error
	// Partial marks a row that updates only some of a record. The record keeps its feed, and the
	// entries that are [Entry.PartOf] it.
	Partial bool
	// Uncounted keeps a row out of the report's counts, because its line is counted by another.
	Uncounted bool
	Labels    ReferenceLabels
}

// ReferenceLabels names what a row refers to in the export's own words, for the error if it is missing.
type ReferenceLabels struct{ Person, Target Label }

// Label is a reference as an export has it, such as the class "7B".
type Label struct{ What, Key string }

// Writer imports the rows of one export. A row must come after those that it refers to.
type Writer struct {
	Job
	Tree *orgs.Tree // as the export has changed it so far

	s       *Store
	keyring *certs.Keyring
	ctx     context.Context //nolint:containedctx // a writer lives within one transaction
	now     time.Time
	report  Report
	dropped map[dropped]*occurrences
	pending []Row          // put, and not yet flushed
	stored  map[ID]*stored // all that the pending rows name
	records map[ID]row     // a cache of those that links may refer to
	allowed map[int64]bool // people whom the job may link, though it does not own them
	changes []change       // planned, and not yet recorded

	first, last   int64              // entries that this job adds are numbered above first, up to last
	seen          map[int64]struct{} // older entries that the export lists
	organizations []orgs.Organization
	removal       removal
}

// Write runs an import as one transaction. An error from read undoes it.
func (s *Store) Write(ctx context.Context, job Job, read func(*Writer) error) (Report, error) {
	keys, err := s.Keys(ctx)
	if err != nil {
		return Report{}, err
	}
	w := &Writer{
		Job: job, s: s, keyring: keys, now: s.Clock.Now(), report: Report{Errors: []Fault{}, Changes: map[Kind]Tally{}, Skips: map[string]int{}},
		dropped: map[dropped]*occurrences{}, records: map[ID]row{}, allowed: map[int64]bool{}, seen: map[int64]struct{}{},
		removal: removal{full: map[string]*feed{}, named: map[string]bool{}, requested: map[int64]bool{}, buckets: map[removalBucket]*bucketCounts{}},
	}
	err = s.db.Bulk(ctx, func(ctx context.Context) error { return w.run(ctx, read) })
	if w.report.DryRun = w.DryRun; errors.Is(err, db.ErrRollback) {
		return w.report, nil
	}
	if err == nil {
		err = s.detach(ctx, w.removal.detached)
	}
	if err == nil && w.report.Imported > analyzeAfter {
		err = s.db.Analyze(ctx, "roster, roster_aliases")
	}
	return w.report, err
}

func (w *Writer) run(ctx context.Context, read func(*Writer) error) (err error) {
	tree, err := w.s.Orgs.Tree(ctx, w.Root.Tenant)
	if err != nil {
		return err
	}
	w.ctx, w.Tree = ctx, tree.Clone()
	if w.first, err = db.One(ctx, w.s.db, db.Value[int64], `SELECT n FROM roster_counter`); err != nil {
		return err
	}
	w.last = w.first
	for _, step := range []func() error{func() error { return read(w) }, w.Flush, w.noteDropped, w.finish} {
		if err := step(); err != nil {
			return err
		}
	}
	if w.DryRun {
		return db.ErrRollback
	}
	if err := w.s.db.Exec(ctx, `UPDATE roster_counter SET n = $1`, w.last); err != nil || len(w.organizations) == 0 {
		return err
	}
	// The tree is in the other database. It goes first: a job that is cut off between the two
	// leaves only empty organizations, which its repeat then fills.
	return w.s.Main.Change(ctx, func(ctx context.Context) error {
		for _, o := range w.organizations {
			if err := w.SaveOrganization(ctx, o); err != nil {
				return err
			}
		}
		return nil
	})
}

// Put adds a row to the current batch. Whether the row failed shows in the report.
func (w *Writer) Put(r Row) error {
	if w.pending = append(w.pending, r); len(w.pending) < batchSize {
		return nil
	}
	return w.Flush()
}

// Skip counts a row that is no part of a roster.
func (w *Writer) Skip(what string) {
	if _, known := w.report.Skips[what]; !known && len(w.report.Skips) >= maxSkipKinds {
		what = "others"
	}
	w.report.Skipped++
	w.report.Skips[text.Clip(what, maxMessage)]++
}

// Note adds a remark to the report.
func (w *Writer) Note(p *Fault) { w.report.Notes = append(w.report.Notes, *p) }

// Drop reports a value that could not be kept, such as an unknown grade. Each distinct value gets
// one note, at its first place and with how often it stood there.
func (w *Writer) Drop(file string, line int, what, value string) {
	key := dropped{file, what, text.Clip(value, maxDroppedValue)}
	if w.dropped[key] == nil && len(w.dropped) >= maxDropped {
		key = dropped{file, what, "…"}
	}
	if w.dropped[key] == nil {
		w.dropped[key] = &occurrences{line: line}
	}
	w.dropped[key].count++
}

// Find returns the entries with an alias that are within the job's organization or above it.
func (w *Writer) Find(by Alias, value string) ([]Entry, error) {
	found, err := w.s.lookup(w.ctx, w.Root.Tenant, by, value)
	return slices.DeleteFunc(found, func(e Entry) bool { return !w.Owns(e.Organization) && !w.isAbove(e.Organization) }), err
}

// Stored returns the entry with an id if the job owns it, or else the zero value.
func (w *Writer) Stored(id ID) (Entry, error) {
	var where db.Where
	where.And(`e.handle = ` + where.Arg(id.handle()))
	found, err := w.s.entries(w.ctx, &where, "")
	if i := slices.IndexFunc(found, func(e Entry) bool { return e.ID == id && w.Owns(e.Organization) }); i >= 0 {
		return found[i], err
	}
	return Entry{}, err
}

// Owns reports whether an organization is within the job's.
func (w *Writer) Owns(organization string) bool { return w.Tree.Within(w.Root.ID, organization) }

func (w *Writer) isAbove(organization string) bool {
	return organization != w.Root.ID && w.Tree.Within(organization, w.Root.ID)
}

// stored is a row with its facts, still sealed unless this job has just written them.
type stored struct {
	row
	sealed, plain []byte
}

const selectStored = `SELECT ` + rowColumns + `, e.facts FROM roster e`

func (s *stored) columns() []any { return append(s.row.columns(), &s.sealed) }

// Flush writes the current batch, so that [Writer.Find] and [Writer.Tree] include its rows.
func (w *Writer) Flush() error {
	if err := cmp.Or(w.ctx.Err(), w.fetch()); err != nil {
		return err
	}
	for _, r := range w.pending {
		if err := w.applyRow(r); err != nil {
			return err
		}
	}
	err := w.recordChanges(w.changes)
	w.pending, w.changes = w.pending[:0], w.changes[:0]
	return err
}

// fetch reads all that the pending rows name, in one query.
func (w *Writer) fetch() error {
	if w.stored = map[ID]*stored{}; len(w.records) > maxRemembered {
		clear(w.records)
	}
	var ids []ID
	for _, r := range w.pending {
		ids = append(ids, r.Remove...)
		for _, e := range r.Entries {
			ids = append(ids, e.ID)
			for _, id := range []ID{e.Person, e.Target, e.PartOf} {
				if _, known := w.records[id]; id != "" && !known {
					ids = append(ids, id)
				}
			}
		}
	}
	var where db.Where
	where.And(db.In(w.s.db, &where, "handle", handles(ids)))
	found, err := db.All(w.ctx, w.s.db, (*stored).columns, selectStored+where.SQL(), where.Args...)
	for i := range found {
		w.remember(&found[i])
	}
	return err
}

func (w *Writer) remember(s *stored) {
	if w.stored[s.id] = s; !s.kind.IsLink() {
		w.records[s.id] = s.row
	}
}
