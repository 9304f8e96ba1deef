package accounts

import (
	"context"
	"errors"
	"time"

	"github.com/hallpass-sso/hallpass/internal/platform/db"
	"github.com/hallpass-sso/hallpass/internal/platform/refusal"
	"github.com/hallpass-sso/hallpass/internal/platform/secret"
)

// Token lets a program use the admin API as its owner.
type Token struct {
	ID      string    `json:"id"`
	Name    string    `json:"name"`
	Created time.Time `json:"created"`
	Expires time.Time `json:"expires"`
	Owner   Owner     `json:"-"`
}

const tokenColumnNames = `id, name, created, expires, account, username` //nolint:gosec // names, not values

func tokenColumns(t *Token) []any {
	return []any{&t.ID, &t.Name, db.Time(&t.Created), db.Time(&t.Expires), &t.Owner.ID, &t.Owner.Username}
}

// NewToken returns a token and, this once, its secret. If parent, the token that asked for it,
// is not zero, the new one ends when that does.
func (s *Credentials) NewToken(ctx context.Context, owner Owner, name string, expires time.Time, parent Token) (Token, string, error) {
	if parent.ID != "" && parent.Expires.Before(expires) {
		expires = parent.Expires
	}
	t := Token{secret.New()[:12], name, s.Clock.Now().UTC().Truncate(time.Second), expires.UTC().Truncate(time.Second), owner}
	raw := "hpk." + secret.New() + secret.New()
	err := s.DB.Exec(ctx, `INSERT INTO api_tokens (`+tokenColumnNames+`, hash, search, parent) VALUES ($1, $2, $3, $4, $5, $6, $7, $8, NULLIF($9, ''))`,
		append(tokenColumns(&t), secret.Sum(raw), db.Searchable(name), parent.ID)...)
	return t, raw, err
}

// Token returns the live token that has this secret.
func (s *Credentials) Token(ctx context.Context, raw string) (Token, error) {
	t, err := db.One(ctx, s.DB, tokenColumns, `SELECT `+tokenColumnNames+` FROM api_tokens WHERE hash = $1 AND expires > $2`, secret.Sum(raw), s.now())
	if errors.Is(err, db.ErrNotFound) {
		return t, refusal.BadAPIToken.Because("no live API token matches")
	}
	return t, err
}

// Tokens lists an account's live tokens.
func (s *Credentials) Tokens(ctx context.Context, account string, q db.Query) (db.Page[Token], error) {
	var w db.Where
	w.And("account = " + w.Arg(account) + " AND expires > " + w.Arg(s.now()))
	w.Search("search", q)
	return db.List(ctx, s.DB, tokenColumns, `SELECT `+tokenColumnNames+` FROM api_tokens`, &w, "search, id", q)
}

// RevokeToken ends one of an account's tokens and returns it, or [db.ErrNotFound].
func (s *Credentials) RevokeToken(ctx context.Context, account, id string) (Token, error) {
	return db.One(ctx, s.DB, tokenColumns, `DELETE FROM api_tokens WHERE account = $1 AND id = $2 RETURNING `+tokenColumnNames, account, id)
}
