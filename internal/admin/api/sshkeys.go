package api

import (
	"context"

	"github.com/hallpass-sso/hallpass/internal/admin"
	"github.com/hallpass-sso/hallpass/internal/platform/db"
	"github.com/hallpass-sso/hallpass/internal/registry/accounts"
	"github.com/hallpass-sso/hallpass/internal/registry/hostkeys"
)

// NewSSHKey is a public key to add.
type NewSSHKey struct {
	PublicKey string `json:"public_key" doc:"In OpenSSH's form, or in that of RFC 4716."`
}

type accountKeyIn struct {
	ByID
	Key string `path:"key"`
}

func (r routes) sshKeys() {
	query(r, "GET /host-keys", "List the SFTP server's host keys", func(ctx context.Context, a *admin.Actor, _ *struct{}) (db.Page[hostkeys.HostKey], error) {
		return whole(a.HostKeys(ctx))
	})

	query(r, "GET /me/ssh-keys", "List your SSH keys", func(ctx context.Context, a *admin.Actor, _ *struct{}) (db.Page[accounts.SSHKey], error) {
		return whole(a.SSHKeys(ctx, ""))
	})
	create(r, "POST /me/ssh-keys", "Add an SSH key of your own", func(ctx context.Context, a *admin.Actor, in *body[NewSSHKey]) (accounts.SSHKey, error) {
		return a.AddSSHKey(ctx, "", in.Body.PublicKey)
	})
	command(r, "DELETE /me/ssh-keys/{id}", "Remove an SSH key of your own", func(ctx context.Context, a *admin.Actor, in *ByID) error {
		return a.RemoveSSHKey(ctx, "", in.ID)
	})

	query(r, "GET /accounts/{id}/ssh-keys", "List an account's SSH keys", func(ctx context.Context, a *admin.Actor, in *ByID) (db.Page[accounts.SSHKey], error) {
		return whole(a.SSHKeys(ctx, in.ID))
	})
	create(r, "POST /accounts/{id}/ssh-keys", "Add an SSH key to an account", func(ctx context.Context, a *admin.Actor, in *patchIn[NewSSHKey]) (accounts.SSHKey, error) {
		return a.AddSSHKey(ctx, in.ID, in.Body.PublicKey)
	})
	command(r, "DELETE /accounts/{id}/ssh-keys/{key}", "Remove an account's SSH key", func(ctx context.Context, a *admin.Actor, in *accountKeyIn) error {
		return a.RemoveSSHKey(ctx, in.ID, in.Key)
	})
}
