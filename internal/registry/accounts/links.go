package accounts

import (
	"context"
	"errors"
	"time"

	"github.com/hallpass-sso/hallpass/internal/platform/db"
	"github.com/hallpass-sso/hallpass/internal/platform/refusal"
	"github.com/hallpass-sso/hallpass/internal/platform/secret"
)

// Link is a link by which someone sets a password.
type Link struct {
	For   Owner // zero for the first operator, who has no account yet
	Maker Owner // zero unless an administrator made it
}

const linkColumnNames = `account, username, maker, maker_username`

func linkColumns(l *Link) []any {
	return []any{&l.For.ID, &l.For.Username, &l.Maker.ID, &l.Maker.Username}
}

// NewLink returns a link's token.
func (s *Credentials) NewLink(ctx context.Context, l Link, expires time.Time) (string, error) {
	token := secret.New()
	return token, s.DB.Exec(ctx, `INSERT INTO links (`+linkColumnNames+`, hash, expires) VALUES ($1, $2, $3, $4, $5, $6)`,
		append(linkColumns(&l), secret.Sum(token), db.Time(&expires))...)
}

// Link returns a link that has not been used or expired.
func (s *Credentials) Link(ctx context.Context, token string) (Link, error) {
	l, err := db.One(ctx, s.DB, linkColumns, `SELECT `+linkColumnNames+` FROM links WHERE hash = $1 AND expires > $2`, secret.Sum(token), s.now())
	if errors.Is(err, db.ErrNotFound) {
		return l, refusal.LinkExpired.Because("the link is unknown, used or expired")
	}
	return l, err
}

// RevokeLinks ends all of an account's links.
func (s *Credentials) RevokeLinks(ctx context.Context, account string) error {
	return s.DB.Exec(ctx, `DELETE FROM links WHERE account = $1`, account)
}
