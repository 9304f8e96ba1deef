package admin

import (
	"context"
	"slices"
	"strings"

	"github.com/hallpass-sso/hallpass/internal/platform/db"
	"github.com/hallpass-sso/hallpass/internal/platform/field"
	"github.com/hallpass-sso/hallpass/internal/registry/accounts"
	"github.com/hallpass-sso/hallpass/internal/registry/audit"
	"github.com/hallpass-sso/hallpass/internal/registry/hostkeys"
)

// HostKeys returns the SFTP server's public keys, which any client is shown.
func (a *Actor) HostKeys(ctx context.Context) ([]hostkeys.HostKey, error) {
	return a.c.HostKeys.Public(ctx)
}

// sshKeysOf returns an account that the actor manages, or with no user name their own, and its keys.
func (a *Actor) sshKeysOf(ctx context.Context, username string) (accounts.Account, []accounts.SSHKey, error) {
	account := a.account
	if username != "" {
		managed, err := a.managedAccount(ctx, username)
		if err != nil {
			return accounts.Account{}, nil, err
		}
		account = managed.Account
	}
	keys, err := a.c.Credentials.SSHKeys(ctx, account.ID)
	return account, keys, err
}

// SSHKeys lists the keys of an account that the actor manages, or with no user name their own.
func (a *Actor) SSHKeys(ctx context.Context, username string) ([]accounts.SSHKey, error) {
	_, keys, err := a.sshKeysOf(ctx, username)
	return keys, err
}

// AddSSHKey adds to the keys that [Actor.SSHKeys] lists.
func (a *Actor) AddSSHKey(ctx context.Context, username, publicKey string) (key accounts.SSHKey, err error) {
	err = a.editSSHKeys(ctx, username, func(keys []accounts.SSHKey) (_ []accounts.SSHKey, err error) {
		if key, err = accounts.ParseSSHKey("public_key", publicKey); err != nil {
			return nil, err
		}
		key.Created = a.c.Clock.Now().UTC()
		keys = append(keys, key)
		return keys, accounts.CheckSSHKeys("public_key", keys)
	})
	return key, err
}

// RemoveSSHKey removes one of the keys that [Actor.SSHKeys] lists. Its open connections stop working.
func (a *Actor) RemoveSSHKey(ctx context.Context, username, id string) error {
	return a.editSSHKeys(ctx, username, func(keys []accounts.SSHKey) ([]accounts.SSHKey, error) {
		i := slices.IndexFunc(keys, func(k accounts.SSHKey) bool { return k.ID == id })
		if i < 0 {
			return nil, notFound("SSH key "+id, db.ErrNotFound)
		}
		return slices.Delete(keys, i, i+1), nil
	})
}

func (a *Actor) editSSHKeys(ctx context.Context, username string, edit func([]accounts.SSHKey) ([]accounts.SSHKey, error)) error {
	return a.change(ctx, func(ctx context.Context) error {
		account, before, err := a.sshKeysOf(ctx, username)
		if err != nil {
			return err
		}
		after, err := edit(slices.Clone(before))
		if err != nil {
			return err
		}
		return a.commit(ctx, changed, aboutAccount(account), diffSSHKeys(before, after), func() error {
			return a.c.Credentials.SaveSSHKeys(ctx, account.ID, after)
		})
	})
}

// declaredSSHKeys reads the keys that a set-up file lists for an account, and says how they differ
// from those that it has. If the file has no list, nothing differs.
func (a *Actor) declaredSSHKeys(ctx context.Context, account string, lines *[]string) ([]accounts.SSHKey, []audit.Change, error) {
	if lines == nil {
		return nil, nil, nil
	}
	keys := make([]accounts.SSHKey, len(*lines))
	for i, line := range *lines {
		var err error
		if keys[i], err = accounts.ParseSSHKey(field.Item("ssh_keys", i), line); err != nil {
			return nil, nil, err
		}
	}
	if err := accounts.CheckSSHKeys("ssh_keys", keys); err != nil {
		return nil, nil, err
	}
	before, err := a.c.Credentials.SSHKeys(ctx, account)
	return keys, diffSSHKeys(before, keys), err
}

// saveDeclaredSSHKeys looks the account up, since a new one has only just been given its id.
func (a *Actor) saveDeclaredSSHKeys(ctx context.Context, username string, keys []accounts.SSHKey) error {
	account, err := a.c.Accounts.Get(ctx, username)
	if err != nil {
		return err
	}
	return a.c.Credentials.SaveSSHKeys(ctx, account.ID, keys)
}

func diffSSHKeys(before, after []accounts.SSHKey) []audit.Change {
	describe := func(keys []accounts.SSHKey) string {
		names := make([]string, len(keys))
		for i, k := range keys {
			names[i] = strings.TrimSpace(k.Fingerprint + " " + k.Comment())
		}
		slices.Sort(names)
		return strings.Join(names, ", ")
	}
	if c := (audit.Change{Field: "ssh_keys", Before: describe(before), After: describe(after)}); c.Before != c.After {
		return []audit.Change{c}
	}
	return nil
}
