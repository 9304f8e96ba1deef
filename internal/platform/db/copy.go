package db

import (
	"context"
	"database/sql"
	"slices"
	"strings"
)

type column struct{ name, kind string }

// Copy replaces the content of one database with a snapshot of another. Both have the same schema, and
// at least one is SQLite, from which the list of tables is read. The job queue is not copied.
func Copy(ctx context.Context, from, to *DB) error {
	sqlite := from
	if from.file == "" {
		sqlite = to
	}
	// In order of creation, each table comes after those that it refers to.
	tables, err := All(ctx, sqlite, Value[string], `SELECT name FROM sqlite_schema WHERE type = 'table'
		AND name NOT LIKE 'sqlite%' AND name NOT LIKE 'goose%' AND name NOT LIKE 'river%' ORDER BY rowid`)
	columns := make([][]column, len(tables))
	for i := 0; err == nil && i < len(tables); i++ {
		columns[i], err = All(ctx, sqlite, func(c *column) []any { return []any{&c.name, &c.kind} }, `SELECT name, type FROM pragma_table_info($1)`, tables[i])
	}
	if err != nil {
		return err
	}
	source, err := from.pool.BeginTx(ctx, &sql.TxOptions{ReadOnly: true, Isolation: sql.LevelRepeatableRead})
	if err != nil {
		return down(err)
	}
	defer func() { _ = source.Rollback() }()
	return to.Transact(ctx, func(ctx context.Context) error {
		clearing := []string{`PRAGMA defer_foreign_keys = ON`}
		if to.file == "" {
			clearing[0] = `SET CONSTRAINTS ALL DEFERRED`
		}
		for _, table := range slices.Backward(tables) {
			clearing = append(clearing, `DELETE FROM `+table)
		}
		err := to.Exec(ctx, strings.Join(clearing, "; "))
		for i := 0; err == nil && i < len(tables); i++ {
			err = copyTable(ctx, source, to, tables[i], columns[i])
		}
		return err
	})
}

func copyTable(ctx context.Context, source *sql.Tx, to *DB, table string, columns []column) error {
	const batchBytes = 4 << 20
	var names []string
	for _, c := range columns {
		names = append(names, `"`+c.name+`"`)
	}
	rows, err := source.QueryContext(ctx, `SELECT `+strings.Join(names, ", ")+` FROM `+table) //nolint:gosec // names from the schema
	if err != nil {
		return down(err)
	}
	defer rows.Close()
	insert, size := `INSERT INTO `+table+` (`+strings.Join(names, ", ")+`)`, 0
	var batch [][]any
	for rows.Next() {
		row, into := make([]any, len(columns)), make([]any, len(columns))
		for i := range row {
			into[i] = &row[i]
		}
		if err := rows.Scan(into...); err != nil {
			return err
		}
		for i, value := range row {
			size += 64
			switch value := value.(type) {
			case int64:
				if columns[i].kind == "BOOLEAN" {
					row[i] = value != 0
				}
			case []byte:
				size, row[i] = size+len(value), append([]byte{}, value...) // nil would be NULL
			}
		}
		if batch = append(batch, row); size > batchBytes {
			if err := to.InsertAll(ctx, insert, "", batch); err != nil {
				return err
			}
			batch, size = nil, 0
		}
	}
	if err := rows.Err(); err != nil {
		return down(err)
	}
	return to.InsertAll(ctx, insert, "", batch)
}
