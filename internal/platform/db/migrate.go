package db

import (
	"context"
	"database/sql"
	"fmt"
	"io/fs"

	"github.com/pressly/goose/v3"
)

func migrate(ctx context.Context, pool *sql.DB, dialect goose.Dialect, schema fs.FS, versions string) error {
	files, err := fs.Sub(schema, "migrations")
	if err != nil {
		return err
	}
	var excluded []string
	if dialect != goose.DialectPostgres {
		if excluded, err = fs.Glob(files, "*.postgres.sql"); err != nil {
			return err
		}
	}
	provider, err := goose.NewProvider(dialect, pool, files, goose.WithDisableGlobalRegistry(true), goose.WithTableName(versions), goose.WithExcludeNames(excluded))
	if err != nil {
		return err
	}
	stored, known, err := provider.GetVersions(ctx)
	if err != nil {
		return err
	}
	if stored > known {
		return fmt.Errorf("a newer Hallpass wrote this data (schema %d; this one knows %d): run the newer one", stored, known)
	}
	_, err = provider.Up(ctx)
	return err
}
