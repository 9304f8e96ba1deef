package accounts

import (
	"context"
	"errors"

	"github.com/jonboulle/clockwork"

	"github.com/hallpass-sso/hallpass/internal/platform/db"
)

// Credentials keeps what a hosted account has beside its password: a second factor, one-time
// links, API tokens and SSH keys. They are in the database even when accounts are in LDAP, and they belong
// to the account's ID, so a reused user name inherits none of them.
type Credentials struct {
	DB    *db.DB
	Clock clockwork.Clock
}

// Epoch counts the times that an account has been signed out everywhere. A login is good only
// within the epoch in which it was made.
func (s *Credentials) Epoch(ctx context.Context, account string) (int64, error) {
	epoch, err := db.One(ctx, s.DB, db.Value[int64], `SELECT epoch FROM epochs WHERE account = $1`, account)
	if errors.Is(err, db.ErrNotFound) {
		return 0, nil
	}
	return epoch, err
}

// SignOut ends all of an account's sessions, by starting a new epoch.
func (s *Credentials) SignOut(ctx context.Context, account string) error {
	return s.DB.Exec(ctx, `INSERT INTO epochs (account, epoch) VALUES ($1, 1) ON CONFLICT (account) DO UPDATE SET epoch = epochs.epoch + 1`, account)
}

// RevokeAccess is [Credentials.SignOut] for an account that may be compromised: it revokes the API
// tokens and SSH keys too.
func (s *Credentials) RevokeAccess(ctx context.Context, account string) error {
	return errors.Join(s.SignOut(ctx, account), s.RevokePrograms(ctx, account))
}

// RevokePrograms removes all by which a program acts as an account: its API tokens and SSH keys.
func (s *Credentials) RevokePrograms(ctx context.Context, account string) error {
	return errors.Join(
		s.DB.Exec(ctx, `DELETE FROM api_tokens WHERE account = $1`, account),
		s.DB.Exec(ctx, `DELETE FROM ssh_keys WHERE account = $1`, account))
}

// Delete removes all credentials of a deleted account.
func (s *Credentials) Delete(ctx context.Context, account string) error {
	return errors.Join(
		s.DB.Exec(ctx, `DELETE FROM epochs WHERE account = $1`, account),
		s.RemoveFactor(ctx, account), s.RevokeLinks(ctx, account), s.RevokePrograms(ctx, account))
}

// Sweep removes what has expired.
func (s *Credentials) Sweep(ctx context.Context) error {
	return errors.Join(
		s.DB.Exec(ctx, `DELETE FROM links WHERE expires <= $1`, s.now()),
		s.DB.Exec(ctx, `DELETE FROM api_tokens WHERE expires <= $1`, s.now()))
}

func (s *Credentials) now() db.TimeColumn { return db.Time(new(s.Clock.Now())) }

// Owner is the account that a link or token belongs to.
type Owner struct{ ID, Username string }
