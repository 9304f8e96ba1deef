package roster

import (
	"context"

	"github.com/hallpass-sso/hallpass/internal/platform/db"
)

// numbers gives a job the numbers for its new entries. No number is used twice.
type numbers struct {
	// first is above all the tenant's entries from before the job, and below all that it adds.
	first, last, limit int64
	advance            func(by int64) (int64, error)
}

// newNumbers reserves outside the job's transaction where the database allows that, so that
// another tenant's job does not wait for the counter.
func (s *Store) newNumbers(inside, outside context.Context) (numbers, error) {
	if s.db.HasOneWriter() {
		outside = inside
	}
	first, err := db.One(inside, s.db, db.Value[int64], `SELECT n FROM roster_counter`)
	return numbers{first: first, last: first, limit: first, advance: func(by int64) (int64, error) {
		return db.One(outside, s.db, db.Value[int64], `UPDATE roster_counter SET n = n + $1 RETURNING n`, by)
	}}, err
}

// reserve makes sure that the next count numbers after last are this job's.
func (n *numbers) reserve(count int64) error {
	if n.last+count <= n.limit {
		return nil
	}
	limit, err := n.advance(count)
	if limit-count != n.limit {
		n.last = limit - count // another job has taken those between
	}
	n.limit = limit
	return err
}
