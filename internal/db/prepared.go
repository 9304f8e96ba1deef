package db

import (
	"context"
	"database/sql"
	"sync"
)

type oftenKey struct{}

// often marks work whose statements are fixed texts, and worth keeping parsed. PostgreSQL's
// driver does that by itself.
func often(ctx context.Context) context.Context { return context.WithValue(ctx, oftenKey{}, true) }

type statements struct {
	mu      sync.Mutex
	byQuery map[string]*sql.Stmt
}

// prepared is a conn that keeps its statements.
type prepared struct {
	d  *DB
	tx *sql.Tx // or nil
}

func (p prepared) statement(ctx context.Context, query string) (s *sql.Stmt, err error) {
	kept := &p.d.statements
	kept.mu.Lock()
	s = kept.byQuery[query]
	kept.mu.Unlock()
	if s == nil {
		// Two may prepare it at once. The loser's is closed with the pool.
		if s, err = p.d.pool.PrepareContext(ctx, query); err != nil {
			return nil, err
		}
		kept.mu.Lock()
		kept.byQuery[query] = s
		kept.mu.Unlock()
	}
	if p.tx != nil {
		s = p.tx.StmtContext(ctx, s)
	}
	return s, nil
}

func (p prepared) ExecContext(ctx context.Context, query string, args ...any) (sql.Result, error) {
	s, err := p.statement(ctx, query) //nolint:sqlclosecheck // it is kept
	if err != nil {
		return nil, err
	}
	return s.ExecContext(ctx, args...)
}

func (p prepared) QueryContext(ctx context.Context, query string, args ...any) (*sql.Rows, error) {
	s, err := p.statement(ctx, query) //nolint:sqlclosecheck // it is kept
	if err != nil {
		return nil, err
	}
	return s.QueryContext(ctx, args...)
}
