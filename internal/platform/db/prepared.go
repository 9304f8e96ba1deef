package db

import (
	"context"
	"database/sql"
	"sync"
)

// maxStatements is far more than the code has, but for lists searched by ever more words.
const maxStatements = 500

// statements are the main SQLite database's, kept parsed. PostgreSQL's driver does that by itself.
type statements struct {
	mu      sync.Mutex
	byQuery map[string]*sql.Stmt
}

func (s *statements) takes(query string) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.byQuery != nil && (len(s.byQuery) < maxStatements || s.byQuery[query] != nil)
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
