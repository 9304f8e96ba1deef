package accounts

import (
	"context"
	"errors"

	"github.com/hallpass-sso/hallpass/internal/platform/db"
	"github.com/hallpass-sso/hallpass/internal/platform/secret"
)

// embedded keeps accounts in the database.
type embedded struct{ db *db.DB }

func columns(a *Account) []any {
	return []any{&a.Username, &a.ID, &a.Name, &a.Email, &a.Organization.Tenant, &a.Organization.ID, db.JSON(&a.Roles), &a.Disabled}
}

const columnNames = `username, id, name, email, tenant, organization, roles, disabled`

func (e embedded) get(ctx context.Context, username string) (Account, error) {
	return db.One(ctx, e.db, columns, `SELECT `+columnNames+` FROM accounts WHERE username = $1`, username)
}

func (e embedded) save(ctx context.Context, a Account) error {
	a.ID = secret.New() // kept only if the account is new
	return e.db.Exec(ctx, `INSERT INTO accounts (`+columnNames+`, search) VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9)
		ON CONFLICT (username) DO UPDATE SET name = $3, email = $4, tenant = $5, organization = $6, roles = $7, disabled = $8, search = $9`,
		append(columns(&a), a.searchable())...)
}

func (e embedded) remove(ctx context.Context, username string) error {
	return e.db.Exec(ctx, `DELETE FROM accounts WHERE username = $1`, username)
}

func (e embedded) list(ctx context.Context, f Filter, q db.Query) (db.Page[Account], error) {
	w := f.Scope.Where("tenant", "organization")
	if f.Role != "" {
		w.And("roles LIKE " + w.Arg(`%"`+string(f.Role)+`"%`))
	}
	w.Search("search", q)
	return db.List(ctx, e.db, columns, `SELECT `+columnNames+` FROM accounts`, w, "search, username", q)
}

func (e embedded) setPassword(ctx context.Context, username, password string) error {
	hash, err := hashPassword(ctx, password)
	if err != nil {
		return err
	}
	return e.db.Exec(ctx, `UPDATE accounts SET password_hash = $2 WHERE username = $1`, username, hash)
}

func (e embedded) hasPassword(ctx context.Context, username, password string) (bool, error) {
	hash, err := db.One(ctx, e.db, db.Value[string], `SELECT password_hash FROM accounts WHERE username = $1`, username)
	if err != nil && !errors.Is(err, db.ErrNotFound) {
		return false, err
	}
	if hash == "" {
		_, err := hashPassword(ctx, password) // to take the usual time
		return false, err
	}
	return verifyPassword(ctx, hash, password)
}

func (e embedded) ping(ctx context.Context) error { return e.db.Ping(ctx) }
