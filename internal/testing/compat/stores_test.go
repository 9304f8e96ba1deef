package compat

import (
	"archive/zip"
	"database/sql"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"time"

	_ "github.com/jackc/pgx/v5/stdlib"
	"github.com/redis/go-redis/v9"
	_ "modernc.org/sqlite"

	"github.com/hallpass-sso/hallpass/internal/server"
	"github.com/hallpass-sso/hallpass/internal/testing/must"
	"github.com/hallpass-sso/hallpass/internal/testing/testenv"
)

// source is one of the forms in which a release left its data.
type source struct {
	name   string
	folder string // within the release's
	load   func(*gateway) server.Storage
	// isBackup says that sessions, tokens and queued jobs were left out.
	isBackup bool
}

var sources = []source{
	{name: "data folder", folder: "sqlite", load: (*gateway).loadDataFolder},
	{name: "PostgreSQL and Redis", folder: "postgres", load: (*gateway).loadServers},
	{name: "backup", folder: "sqlite", load: (*gateway).loadBackup, isBackup: true},
}

func (g *gateway) loadDataFolder() server.Storage {
	g.t.Helper()
	packed, err := zip.OpenReader(g.release.file("sqlite", "data.zip"))
	must.OK(g.t, err)
	defer packed.Close()
	storage := server.Storage{Dir: g.t.TempDir()}
	must.OK(g.t, os.CopyFS(storage.Dir, packed))
	return storage
}

func (g *gateway) loadBackup() server.Storage {
	g.t.Helper()
	storage := server.Storage{Dir: g.t.TempDir()}
	testenv.WriteFile(g.t, storage.Dir, "master.key", readFile(g.t, g.release.file("sqlite", "master.key")))
	g.restore(g.release.file("sqlite", "backup.zip"), storage)
	return storage
}

// redisKey has the time that was left, since Redis would expire a key by the real clock.
type redisKey struct {
	Key      string
	Value    []byte
	Lifetime time.Duration
}

func (g *gateway) loadServers() server.Storage {
	g.t.Helper()
	storage := server.Storage{Dir: g.t.TempDir(), Database: testenv.Postgres(g.t).URL, Redis: testenv.Redis(g.t).URL}
	testenv.WriteFile(g.t, storage.Dir, "master.key", readFile(g.t, g.release.file("postgres", "master.key")))
	database := g.connect(storage, mainStore)
	defer database.Close()
	_, err := database.ExecContext(g.t.Context(), readFile(g.t, g.release.file("postgres", "dump.sql")))
	must.OK(g.t, err)
	client := g.connectRedis(storage)
	defer client.Close()
	for _, k := range decode[[]redisKey](g.t, readFile(g.t, g.release.file("postgres", "redis.json"))) {
		must.OK(g.t, client.Set(g.t.Context(), k.Key, k.Value, k.Lifetime).Err())
	}
	return storage
}

const mainStore = "hallpass.db"

// connect opens one of the data folder's files, or PostgreSQL, which stands for all of them.
func (g *gateway) connect(storage server.Storage, file string) *sql.DB {
	g.t.Helper()
	driver, name := "sqlite", filepath.Join(storage.Dir, file)+"?_busy_timeout=10000"
	if storage.Database != "" {
		driver, name = "pgx", storage.Database
	}
	database, err := sql.Open(driver, name)
	must.OK(g.t, err)
	return database
}

func (g *gateway) connectRedis(storage server.Storage) *redis.Client {
	g.t.Helper()
	options, err := redis.ParseURL(storage.Redis)
	must.OK(g.t, err)
	return redis.NewClient(options)
}

// adaptToThisMachine makes the only two edits that the tests make to a release's data. The
// providers get the ports that they have now. And the queued jobs become due, which River judges
// by the real clock.
func (g *gateway) adaptToThisMachine(storage server.Storage, s source) {
	g.t.Helper()
	database := g.connect(storage, mainStore)
	defer database.Close()
	edit := func(statement string, args ...any) {
		g.t.Helper()
		_, err := database.ExecContext(g.t.Context(), statement, args...)
		must.OK(g.t, err)
	}
	edit(`UPDATE realms SET ldap = replace(ldap, $1, $2)`, g.DirectoryAddress, g.directoryAddress)
	edit(`UPDATE realms SET oidc = replace(oidc, $1, $2), saml = replace(saml, $1, $2), metadata_url = replace(metadata_url, $1, $2)`, g.ProviderAddress, g.providerAddress)
	if s.isBackup {
		return
	}
	args := `jsonb(replace(json(args), $1, $2))`
	if storage.Database != "" {
		args = `replace(args::text, $1, $2)::jsonb`
	}
	edit(`UPDATE river_job SET scheduled_at = '2000-01-01 00:00:00', args = `+args, g.ProviderAddress, g.providerAddress)
}

// column returns the values of a query that selects one column.
func column[T any](g *gateway, database *sql.DB, query string) (values []T) {
	g.t.Helper()
	rows, err := database.QueryContext(g.t.Context(), query)
	must.OK(g.t, err)
	defer rows.Close()
	for rows.Next() {
		var v T
		must.OK(g.t, rows.Scan(&v))
		values = append(values, v)
	}
	must.OK(g.t, rows.Err())
	return values
}

// countRows returns the size of each table, by "store/table". It leaves out what may be thrown
// away: expired entries, and River's own bookkeeping.
func (g *gateway) countRows() map[string]int {
	g.t.Helper()
	counts := map[string]int{}
	stores, listTables := []string{mainStore, "roster.db", "sessions.db"}, `SELECT name FROM sqlite_schema WHERE type = 'table' AND name NOT LIKE 'sqlite%'`
	if g.storage.Database != "" {
		stores, listTables = []string{"postgres"}, `SELECT tablename FROM pg_tables WHERE schemaname = 'public'`
		client := g.connectRedis(g.storage)
		defer client.Close()
		counts["redis/keys"] = int(client.DBSize(g.t.Context()).Val())
	}
	for _, store := range stores {
		database := g.connect(g.storage, store)
		for _, table := range column[string](g, database, listTables) {
			query := `SELECT count(*) FROM ` + table
			if table == "entries" {
				query += fmt.Sprint(` WHERE expires > `, g.At.UnixMilli())
			}
			if table == "river_job" || !strings.HasPrefix(table, "river_") {
				counts[store+"/"+table] = column[int](g, database, query)[0]
			}
		}
		must.OK(g.t, database.Close())
	}
	return counts
}
