package access

import (
	"context"
	"errors"
	"slices"

	"github.com/hallpass-sso/hallpass/internal/platform/db"
	"github.com/hallpass-sso/hallpass/internal/platform/refusal"
	"github.com/hallpass-sso/hallpass/internal/registry/accounts"
)

// SSHKeyOwner returns the account with a user name, if it has the key with this fingerprint.
func (a *Access) SSHKeyOwner(ctx context.Context, username, fingerprint string) (accounts.Owner, error) {
	account, err := a.Accounts.Get(ctx, username)
	if err != nil && !errors.Is(err, db.ErrNotFound) {
		return accounts.Owner{}, err
	}
	owner := accounts.Owner{ID: account.ID, Username: account.Username}
	return owner, a.checkSSHKey(ctx, owner, fingerprint)
}

func (a *Access) checkSSHKey(ctx context.Context, owner accounts.Owner, fingerprint string) error {
	keys, err := a.Credentials.SSHKeys(ctx, owner.ID)
	if err != nil {
		return err
	}
	if owner.ID == "" || !slices.ContainsFunc(keys, func(k accounts.SSHKey) bool { return k.Fingerprint == fingerprint }) {
		refused := refusal.WrongPassword.Because("no account of that name has the SSH key %s", fingerprint)
		refused.Sentence = "The account does not have this SSH key."
		return refused
	}
	return nil
}

// WithSSHKey returns the account of someone who has proved that they hold a key, while it has that key.
func (a *Access) WithSSHKey(ctx context.Context, owner accounts.Owner, fingerprint string) (accounts.Account, error) {
	if err := a.checkSSHKey(ctx, owner, fingerprint); err != nil {
		return accounts.Account{}, err
	}
	return a.forProgram(ctx, owner)
}
