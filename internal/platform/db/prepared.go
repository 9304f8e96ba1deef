package db

import (
	"context"
	"database/sql"
	"sync"
)

// maxStatements bounds the cache. Only searches can fill it, since their SQL varies with the
// number of words.
const maxStatements = 500

// conn runs a statement: on the pool, in a transaction, or as a prepared statement.
type conn interface {
	ExecContext(ctx context.Context, query string, args ...any) (sql.Result, error)
	QueryContext(ctx context.Context, query string, args ...any) (*sql.Rows, error)
}

// conn picks where to run a query. An ordinary transaction does not use the statement cache:
// preparing takes a second connection, and transactions could be holding them all. Batched
// transactions run one at a time, so they can.
func (d *DB) conn(ctx context.Context, query string) conn {
	c := d.key.in(ctx)
	if c != nil && !c.batched {
		return c.tx
	}
	switch statement := d.statements.get(ctx, d.pool, query); {
	case statement != nil && c != nil:
		return prepared{c.tx.StmtContext(ctx, statement)}
	case statement != nil:
		return prepared{statement}
	case c != nil:
		return c.tx
	default:
		return d.pool
	}
}

// statementCache keeps the main SQLite database's statements prepared. The zero value keeps none,
// which suits PostgreSQL, whose driver has its own cache.
type statementCache struct {
	mu      sync.Mutex
	byQuery map[string]*sql.Stmt
}

// get returns the prepared statement for query, or nil if it must run unprepared.
func (c *statementCache) get(ctx context.Context, pool *sql.DB, query string) *sql.Stmt {
	c.mu.Lock()
	statement, hasRoom := c.byQuery[query], c.byQuery != nil && len(c.byQuery) < maxStatements
	c.mu.Unlock()
	if statement != nil || !hasRoom {
		return statement
	}
	// Two goroutines may prepare it at once. The spare statement is closed with the pool.
	statement, err := pool.PrepareContext(ctx, query)
	if err != nil {
		return nil // running the query reports the same error
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	c.byQuery[query] = statement
	return statement
}

// prepared adapts a prepared statement to conn.
type prepared struct{ statement *sql.Stmt }

func (p prepared) ExecContext(ctx context.Context, _ string, args ...any) (sql.Result, error) {
	return p.statement.ExecContext(ctx, args...)
}

func (p prepared) QueryContext(ctx context.Context, _ string, args ...any) (*sql.Rows, error) {
	return p.statement.QueryContext(ctx, args...)
}
