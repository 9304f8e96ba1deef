package admin

import (
	"context"
	"time"

	"github.com/hallpass-sso/hallpass/internal/platform/db"
	"github.com/hallpass-sso/hallpass/internal/platform/field"
	"github.com/hallpass-sso/hallpass/internal/registry/accounts"
	"github.com/hallpass-sso/hallpass/internal/registry/audit"
)

const signInPage = "sign-in page"

// secure makes a change to an account's own credentials, which signs it out everywhere.
func (s *Service) secure(ctx context.Context, account accounts.Account, via string, what audit.Change, write func(context.Context) error) error {
	return s.DB.Change(ctx, func(ctx context.Context) error {
		if err := s.Credentials.SignOut(ctx, account.ID); err != nil {
			return err
		}
		owner := &Actor{s: s, account: account, via: via}
		return owner.commit(ctx, changed, aboutAccount(account), []audit.Change{what}, func() error { return write(ctx) })
	})
}

// The next three are for an account that has just proved itself to the built-in provider.

// ChangePassword sets an account's own password.
func (s *Service) ChangePassword(ctx context.Context, account accounts.Account, password string) error {
	return s.secure(ctx, account, signInPage, audit.Hidden("password"), func(ctx context.Context) error {
		if err := s.Credentials.RevokeLinks(ctx, account.ID); err != nil {
			return err
		}
		return s.Accounts.SetPassword(ctx, account.Username, password)
	})
}

// EnrolTOTP gives an account a second factor, and returns its recovery codes.
func (s *Service) EnrolTOTP(ctx context.Context, account accounts.Account, f accounts.Factor, code string) (codes []string, err error) {
	err = s.secure(ctx, account, signInPage, audit.Change{Field: "totp", After: "true"}, func(ctx context.Context) (err error) {
		codes, err = s.Credentials.Enrol(ctx, s.Keys, account.ID, f, code)
		return err
	})
	return codes, err
}

// DropTOTP removes an account's own second factor.
func (s *Service) DropTOTP(ctx context.Context, account accounts.Account) error {
	return s.secure(ctx, account, signInPage, audit.Change{Field: "totp", Before: "true", After: "false"}, func(ctx context.Context) error {
		return s.Credentials.RemoveFactor(ctx, account.ID)
	})
}

const maxTokenDays = 366

// NewToken is an API token with its secret.
type NewToken struct {
	accounts.Token
	Secret string `json:"token" doc:"Shown this once."`
}

func (a *Actor) aboutToken(t accounts.Token) audit.Event {
	return audit.Event{Target: "API token " + t.Name, Organization: a.account.Organization}
}

// Tokens lists the actor's API tokens.
func (a *Actor) Tokens(ctx context.Context, q db.Query) (db.Page[accounts.Token], error) {
	return a.s.Credentials.Tokens(ctx, a.account.ID, q)
}

// CreateToken makes an API token that acts as the actor. One made with another token does not
// outlive it.
func (a *Actor) CreateToken(ctx context.Context, name string, days int) (t NewToken, err error) {
	if err := field.Text("name", name); err != nil {
		return t, err
	}
	if days < 1 || days > maxTokenDays {
		return t, field.Errorf("days", "must be from 1 to %d", maxTokenDays)
	}
	expires := a.s.Clock.Now().Add(time.Duration(days) * 24 * time.Hour)
	err = a.change(ctx, func(ctx context.Context) (err error) {
		if t.Token, t.Secret, err = a.s.Credentials.NewToken(ctx, ownerOf(a.account), name, expires, a.token); err != nil {
			return err
		}
		return a.record(ctx, created, a.aboutToken(t.Token), audit.Diff(accounts.Token{}, t.Token)...)
	})
	return t, err
}

// RevokeToken ends one of the actor's API tokens.
func (a *Actor) RevokeToken(ctx context.Context, id string) error {
	return a.change(ctx, func(ctx context.Context) error {
		t, err := a.s.Credentials.RevokeToken(ctx, a.account.ID, id)
		if err != nil {
			return missing("API token "+id, err)
		}
		return a.record(ctx, deleted, a.aboutToken(t), audit.Diff(t, accounts.Token{})...)
	})
}
