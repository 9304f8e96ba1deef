package admin

import (
	"context"
	"time"

	"github.com/hallpass-sso/hallpass/internal/platform/db"
	"github.com/hallpass-sso/hallpass/internal/platform/field"
	"github.com/hallpass-sso/hallpass/internal/registry/accounts"
	"github.com/hallpass-sso/hallpass/internal/registry/audit"
)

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
	return a.c.Credentials.Tokens(ctx, a.account.ID, q)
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
	expires := a.c.Clock.Now().Add(time.Duration(days) * 24 * time.Hour)
	err = a.change(ctx, func(ctx context.Context) (err error) {
		if t.Token, t.Secret, err = a.c.Credentials.NewToken(ctx, ownerOf(a.account), name, expires, a.token); err != nil {
			return err
		}
		return a.record(ctx, created, a.aboutToken(t.Token), audit.Diff(accounts.Token{}, t.Token)...)
	})
	return t, err
}

// RevokeToken ends one of the actor's API tokens.
func (a *Actor) RevokeToken(ctx context.Context, id string) error {
	return a.change(ctx, func(ctx context.Context) error {
		t, err := a.c.Credentials.RevokeToken(ctx, a.account.ID, id)
		if err != nil {
			return notFound("API token "+id, err)
		}
		return a.record(ctx, deleted, a.aboutToken(t), audit.Diff(t, accounts.Token{})...)
	})
}
