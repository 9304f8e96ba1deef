package sftp

import (
	"context"
	"fmt"
	"net"

	"golang.org/x/crypto/ssh"

	"github.com/hallpass-sso/hallpass/internal/platform/refusal"
	"github.com/hallpass-sso/hallpass/internal/registry/accounts"
)

// maxAuthTries leaves room for a password after the keys in a person's agent.
const maxAuthTries = 10

// signIn is one connection's attempts to sign in.
type signIn struct {
	*Server
	ctx     context.Context //nolint:containedctx // the SSH library's callbacks have no room for it
	account Account         // of the latest attempt that gave proof
}

func (s *Server) handshake(ctx context.Context, conn net.Conn, keys []ssh.Signer) (Account, <-chan ssh.NewChannel, <-chan *ssh.Request, error) {
	in := &signIn{Server: s, ctx: ctx}
	config := &ssh.ServerConfig{
		ServerVersion: "SSH-2.0-Hallpass", MaxAuthTries: maxAuthTries,
		PasswordCallback: in.password, PublicKeyCallback: in.offeredKey, VerifiedPublicKeyCallback: in.provedKey,
	}
	for _, key := range keys {
		config.AddHostKey(key)
	}
	_, channels, requests, err := ssh.NewServerConn(conn, config)
	return in.account, channels, requests, err
}

func (in *signIn) password(c ssh.ConnMetadata, password []byte) (*ssh.Permissions, error) {
	return in.admit(in.SignIn(in.ctx, c.User(), string(password)))
}

// offeredKey only says whether a key would do: anyone can offer any public key. A client tries each
// that it has, so a wrong one is not audited, and is logged only if the whole handshake fails.
func (in *signIn) offeredKey(c ssh.ConnMetadata, key ssh.PublicKey) (*ssh.Permissions, error) {
	_, err := in.Access.SSHKeyOwner(in.ctx, c.User(), ssh.FingerprintSHA256(key))
	return &ssh.Permissions{}, err
}

// provedKey is called once the client has signed with a key that [signIn.offeredKey] took.
func (in *signIn) provedKey(c ssh.ConnMetadata, key ssh.PublicKey, _ *ssh.Permissions, _ string) (*ssh.Permissions, error) {
	fingerprint := ssh.FingerprintSHA256(key)
	owner, err := in.Access.SSHKeyOwner(in.ctx, c.User(), fingerprint)
	return in.admit(func(ctx context.Context) (accounts.Account, error) {
		return in.Access.WithSSHKey(ctx, owner, fingerprint)
	}, err)
}

// admit takes the result of checking a credential, and tells a refused client why.
func (in *signIn) admit(account Account, err error) (*ssh.Permissions, error) {
	if err == nil {
		_, err = in.actor(in.ctx, account)
	}
	if err != nil {
		r := refusal.From(err)
		return nil, &ssh.BannerError{Err: err, Message: fmt.Sprintf("%s (%s, reference %s)\n", r.Message(), r.Cause.Code, in.Refusals.Record(in.ctx, r))}
	}
	in.account = account
	return &ssh.Permissions{}, nil
}
