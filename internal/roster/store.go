package roster

import (
	"context"
	"embed"
	"encoding/json"
	"slices"

	"github.com/jonboulle/clockwork"

	"github.com/hallpass-sso/hallpass/certs"
	"github.com/hallpass-sso/hallpass/internal/platform/db"
	"github.com/hallpass-sso/hallpass/internal/registry/orgs"
)

//go:embed migrations
var migrations embed.FS

// Store keeps the roster.
type Store struct {
	Main  *db.DB
	Orgs  *orgs.Store
	Clock clockwork.Clock
	// Keys must be set before anything is read or written.
	Keys *certs.Keyring

	db *db.DB
}

// Open connects.
func (s *Store) Open(ctx context.Context, c db.Config) (err error) {
	s.db, err = db.OpenBeside(ctx, c, "roster", migrations)
	return err
}

// Close releases the connections.
func (s *Store) Close() error { return s.db.Close() }

// DB returns the roster's own database.
func (s *Store) DB() *db.DB { return s.db }

// Today returns the day against which links are held.
func (s *Store) Today() Date { return DateOf(s.Clock.Now()) }

// row is an entry as it is stored.
type row struct {
	n                      int64
	id                     ID
	organization           string
	kind                   Kind
	person, target, partOf int64
	begins, ends           Date
	access                 bool
	feed                   string
}

const rowColumns = `e.n, e.id, e.organization, e.kind, e.person, e.target, e.part_of, e.begins, e.ends, e.access, e.feed`

func (r *row) columns() []any {
	return []any{&r.n, &r.id, &r.organization, &r.kind, &r.person, &r.target, &r.partOf, &r.begins, &r.ends, &r.access, &r.feed}
}

func (r row) current(today Date) bool { return Entry{Ends: r.ends}.Current(today) }

// rows returns those for which a column has one of the values.
func (s *Store) rows(ctx context.Context, column string, values ...int64) ([]row, error) {
	if len(values) == 0 {
		return nil, nil
	}
	var w db.Where
	w.And(db.In(s.db, &w, column, values) + ` AND ` + column + ` > 0`)
	return db.All(ctx, s.db, (*row).columns, `SELECT `+rowColumns+` FROM roster e`+w.SQL(), w.Args...)
}

func (s *Store) unseal(id ID, sealed []byte) (f Facts, err error) {
	plain, err := s.Keys.Unseal(sealed, string(id))
	if err == nil {
		err = json.Unmarshal(plain, &f)
	}
	return f, err
}

// ties returns the links that say where a person belongs: their own, and their children's.
func (s *Store) ties(ctx context.Context, person int64) ([]row, error) {
	own, err := s.rows(ctx, "person", person)
	if err != nil {
		return nil, err
	}
	var children []int64
	for _, l := range own {
		if l.kind == Guardian {
			children = append(children, l.target)
		}
	}
	theirs, err := s.rows(ctx, "person", children...)
	return slices.DeleteFunc(append(own, theirs...), func(l row) bool { return l.kind != Placement && l.kind != Membership }), err
}

// belongs reports whether a person is of an organization or one below it: by a current link or,
// if they have none anywhere, by where they last were.
func (s *Store) belongs(ctx context.Context, tree *orgs.Tree, root string, person row) (inside, left bool, err error) {
	ties, err := s.ties(ctx, person.n)
	within := func(r row) bool { return tree.Within(root, r.organization) }
	today := s.Today()
	if current := slices.DeleteFunc(slices.Clone(ties), func(l row) bool { return !l.current(today) }); len(current) > 0 {
		return slices.ContainsFunc(current, within), false, err
	}
	return within(person) || slices.ContainsFunc(ties, within), len(ties) > 0, err
}
