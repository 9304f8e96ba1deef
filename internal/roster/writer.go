package roster

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"strings"
	"time"

	"github.com/hallpass-sso/hallpass/internal/platform/db"
	"github.com/hallpass-sso/hallpass/internal/platform/text"
	"github.com/hallpass-sso/hallpass/internal/registry/orgs"
)

const (
	batchSize = 1000
	// maxRemembered bounds the records that a writer keeps in memory for links to refer to.
	maxRemembered = 400_000
	maxSkipKinds  = 100
	// analyzeAfter is how many imported rows make the planner's knowledge stale.
	analyzeAfter = 1000
)

// Job is one import.
type Job struct {
	// Root is the organization within which it may write, or with no ID the whole tenant.
	Root      orgs.Ref
	DryRun    bool
	Accepted  bool // after a dry run, so the export cannot ask for another
	Confirmed bool // removals go ahead, however many
	// SaveOrganization makes a change to the tree, and puts it on record.
	SaveOrganization func(ctx context.Context, o orgs.Organization) error
}

// Row is one row of an export. It is stored whole or not at all.
type Row struct {
	File string
	Line int
	// Feed names the file among all exports, if it can be a full one. See [Writer.Full].
	Feed    string
	Entries []Entry
	Remove  []ID
	// Problem fails the row. Its entries are then left as they are, even by a full export.
	Problem error
	// Partial says that the row has only some of what there is to say: it replaces no parts, and
	// leaves its entries in the feed that they came by.
	Partial bool
	// Quiet says that the row has been counted before.
	Quiet bool
	// Says has the export's words for what the row refers to, in case that is missing.
	Says Says
}

// Says is such words, as in `class "7B"`.
type Says struct{ Person, Target func() string }

// Writer takes the rows of an export, each after those that it refers to.
type Writer struct {
	Job
	Tree *orgs.Tree // as the export has changed it so far

	s      *Store
	ctx    context.Context //nolint:containedctx // a writer lives within one transaction
	now    time.Time
	report Report

	pending []Row
	stored  map[ID]*stored // all that the pending rows name
	records map[ID]row
	allowed map[int64]bool // people whom the job may link, though it does not own them
	writes  []write

	first, last   int64 // the numbers that it has given out are above first
	seen          map[int64]struct{}
	organizations []orgs.Organization
	removal       removal
}

// Write runs an import as one transaction. An error from read undoes it.
func (s *Store) Write(ctx context.Context, job Job, read func(*Writer) error) (Report, error) {
	w := &Writer{
		Job: job, s: s, now: s.Clock.Now(), report: Report{Errors: []Fault{}, Changes: map[Kind]Tally{}, Skips: map[string]int{}},
		records: map[ID]row{}, allowed: map[int64]bool{}, seen: map[int64]struct{}{},
		removal: removal{full: map[string]*feed{}, named: map[string]bool{}, asked: map[int64]bool{}, ledger: ledger{}},
	}
	err := s.db.Bulk(ctx, func(ctx context.Context) error { return w.run(ctx, read) })
	if w.report.DryRun = w.DryRun; errors.Is(err, db.ErrKeepNothing) {
		return w.report, nil
	}
	if err == nil {
		err = s.detach(ctx, w.removal.records)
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
	for _, step := range []func() error{func() error { return read(w) }, w.Flush, w.sweep} {
		if err := step(); err != nil {
			return err
		}
	}
	if w.DryRun {
		return db.ErrKeepNothing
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

// Put takes a row.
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

// Find returns the entries that have an alias, or with none named the people who have an id in
// their export. It leaves out what is neither within the job's organization nor above it.
func (w *Writer) Find(by Alias, value string) ([]Entry, error) {
	found, err := w.s.known(w.ctx, w.Root.Tenant, by, value)
	return slices.DeleteFunc(found, func(e Entry) bool { return !w.Owns(e.Organization) && !w.isAbove(e.Organization) }), err
}

// Stored returns the job's own entry with an id, or the zero value.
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

// Flush makes the rows so far known to [Writer.Find] and in [Writer.Tree].
func (w *Writer) Flush() error {
	if err := cmp.Or(w.ctx.Err(), w.fetch()); err != nil {
		return err
	}
	for _, r := range w.pending {
		if err := w.take(r); err != nil {
			return err
		}
	}
	w.pending = w.pending[:0]
	return w.save()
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
	found, err := db.All(w.ctx, w.s.db, func(s *stored) []any { return append(s.columns(), &s.sealed) }, `SELECT `+rowColumns+`, facts FROM roster e`+where.SQL(), where.Args...)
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

// write is an entry that is to be stored.
type write struct {
	*stored
	entry Entry
}

const insertRow = `INSERT INTO roster (n, id, handle, tenant, organization, kind, person, target, part_of, begins, ends, access, feed, facts, search, created, updated)`

func (w *Writer) save() error {
	var added, changed, aliases [][]any
	var renamed []int64
	for _, x := range w.writes {
		var search string
		if !x.kind.IsLink() {
			search = strings.Join(w.s.hashes(w.Root.Tenant, x.entry.words()), "")
		}
		values := []any{
			x.n, string(x.id), x.id.handle(), w.Root.Tenant, x.organization, string(x.kind), x.person, x.target, x.partOf, int64(x.begins), int64(x.ends),
			x.access, x.feed, w.s.Keys.Seal(x.plain, string(x.id)), search, w.now.UnixMicro(), w.now.UnixMicro(),
		}
		if x.n > w.first {
			added = append(added, values)
		} else {
			changed, renamed = append(changed, values), append(renamed, x.n)
		}
		for by, value := range x.entry.aliases() {
			if value != "" {
				aliases = append(aliases, []any{w.s.alias(w.Root.Tenant, by, value), x.n})
			}
		}
	}
	w.writes = w.writes[:0]
	const update = `ON CONFLICT (n) DO UPDATE SET organization = excluded.organization, kind = excluded.kind, person = excluded.person,
		target = excluded.target, part_of = excluded.part_of, begins = excluded.begins, ends = excluded.ends, access = excluded.access,
		feed = excluded.feed, facts = excluded.facts, search = excluded.search, updated = excluded.updated`
	return cmp.Or(
		w.s.db.InsertAll(w.ctx, insertRow, "", added),
		w.s.db.InsertAll(w.ctx, insertRow, update, changed),
		w.delete("roster_aliases", renamed),
		w.s.db.InsertAll(w.ctx, `INSERT INTO roster_aliases (alias, n)`, "", aliases),
	)
}

func (w *Writer) delete(table string, numbers []int64) error {
	if len(numbers) == 0 {
		return nil
	}
	var where db.Where
	where.And(db.In(w.s.db, &where, "n", numbers))
	return w.s.db.Exec(w.ctx, `DELETE FROM `+table+where.SQL(), where.Args...)
}
