package roster

import (
	"cmp"
	"strings"

	"github.com/hallpass-sso/hallpass/internal/platform/db"
)

// operation is what a change does to its entry.
type operation int

const (
	opAdd operation = iota
	opUpdate
	opRemove
)

// change is one write to the roster. A removal needs only the row.
type change struct {
	op operation
	*stored
	entry Entry
}

const (
	insertRow = `INSERT INTO roster (n, id, handle, tenant, organization, kind, person, target, part_of, begins, ends, access, feed, facts, search, created, updated)`
	updateRow = `ON CONFLICT (n) DO UPDATE SET organization = excluded.organization, kind = excluded.kind, person = excluded.person,
		target = excluded.target, part_of = excluded.part_of, begins = excluded.begins, ends = excluded.ends, access = excluded.access,
		feed = excluded.feed, facts = excluded.facts, search = excluded.search, updated = excluded.updated`
)

// recordChanges is the only code that writes entries. Every addition, update and removal passes
// through it, so it alone counts them, sets their times and keeps their aliases in step.
func (w *Writer) recordChanges(changes []change) error {
	var added, updated, aliases [][]any
	var removed, staleAliases []int64
	for _, c := range changes {
		tally := w.report.Changes[c.kind]
		switch c.op {
		case opAdd:
			tally.Added++
			added = append(added, w.columnValues(c))
		case opUpdate:
			tally.Changed++
			updated, staleAliases = append(updated, w.columnValues(c)), append(staleAliases, c.n)
		case opRemove:
			tally.Removed++
			removed, staleAliases = append(removed, c.n), append(staleAliases, c.n)
			if !c.kind.IsLink() {
				w.removal.detached = append(w.removal.detached, string(c.id))
			}
		}
		w.report.Changes[c.kind] = tally
		for by, value := range c.entry.aliases() {
			if value != "" {
				aliases = append(aliases, []any{aliasHash(w.keyring, w.Root.Tenant, by, value), c.n})
			}
		}
	}
	w.report.Removed += len(removed)
	return cmp.Or(
		w.s.db.InsertAll(w.ctx, insertRow, "", added),
		w.s.db.InsertAll(w.ctx, insertRow, updateRow, updated),
		w.deleteFrom("roster", removed),
		w.deleteFrom("roster_aliases", staleAliases),
		w.s.db.InsertAll(w.ctx, `INSERT INTO roster_aliases (alias, n)`, "", aliases),
	)
}

// columnValues returns the values for insertRow.
func (w *Writer) columnValues(c change) []any {
	var search string
	if !c.kind.IsLink() {
		search = strings.Join(searchHashes(w.keyring, w.Root.Tenant, c.entry.words()), "")
	}
	return []any{
		c.n, string(c.id), c.id.handle(), w.Root.Tenant, c.organization, string(c.kind), c.person, c.target, c.partOf, int64(c.begins), int64(c.ends),
		c.access, c.feed, w.keyring.Seal(c.plain, string(c.id)), search, w.now.UnixMicro(), w.now.UnixMicro(),
	}
}

func (w *Writer) deleteFrom(table string, numbers []int64) error {
	if len(numbers) == 0 {
		return nil
	}
	var where db.Where
	where.And(db.In(w.s.db, &where, "n", numbers))
	return w.s.db.Exec(w.ctx, `DELETE FROM `+table+where.SQL(), where.Args...)
}
