// Package sftp is the SFTP server to which districts' systems send their exports.
//
// Nothing in it is on a disk. Each Ingestion User has one folder, which shows their latest
// uploads and a report beside each.
package sftp

import (
	"context"
	"crypto/ed25519"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"net"
	"sync"
	"sync/atomic"
	"time"

	"github.com/pkg/sftp"
	"golang.org/x/crypto/ssh"
	"golang.org/x/net/netutil"
	"golang.org/x/sync/errgroup"

	"github.com/hallpass-sso/hallpass/certs"
	"github.com/hallpass-sso/hallpass/internal/admin"
	"github.com/hallpass-sso/hallpass/internal/platform/refusal"
	"github.com/hallpass-sso/hallpass/internal/platform/web"
	"github.com/hallpass-sso/hallpass/internal/registry/accounts"
	"github.com/hallpass-sso/hallpass/internal/roster/imports"
)

const (
	maxConnections = 64
	maxChannels    = 4
	loginTime      = 30 * time.Second
	idleTime       = 5 * time.Minute
)

// Zone serves SFTP.
type Zone struct {
	Admin *admin.Service
	// SignIn checks a password or API token. What it returns gives the account as it is at each later moment.
	SignIn   func(ctx context.Context, username, password string) (Account, error)
	Refusals *refusal.Recorder
}

// Account returns a signed-in account, or refuses if its login no longer stands.
type Account = func(context.Context) (accounts.Account, error)

// HostKey returns the server's key. It is derived, so that all nodes have the same.
func HostKey(keys *certs.Keyring) (ssh.Signer, error) {
	seed := sha256.Sum256([]byte(keys.MAC("sftp host key")))
	return ssh.NewSignerFromKey(ed25519.NewKeyFromSeed(seed[:]))
}

// Serve answers on l until ctx ends.
func (z *Zone) Serve(ctx context.Context, l net.Listener) error {
	key, err := HostKey(z.Admin.Keys)
	if err != nil {
		return err
	}
	l = netutil.LimitListener(l, maxConnections)
	defer context.AfterFunc(ctx, func() { _ = l.Close() })()
	var open sync.WaitGroup
	defer open.Wait()
	for {
		conn, err := l.Accept()
		if ctx.Err() != nil {
			return nil
		} else if err != nil {
			return err
		}
		open.Go(func() { z.serve(web.WithAddress(ctx, conn.RemoteAddr().String()), &patient{Conn: conn}, key) })
	}
}

// patient is a connection that is dropped if it goes quiet, or takes too long to sign in.
type patient struct {
	net.Conn
	signedIn atomic.Bool
}

func (p *patient) Read(b []byte) (int, error) {
	if p.signedIn.Load() {
		_ = p.SetDeadline(time.Now().Add(idleTime)) // a closed connection fails the read too
	}
	return p.Conn.Read(b)
}

func (z *Zone) serve(ctx context.Context, conn *patient, key ssh.Signer) {
	defer conn.Close()
	defer context.AfterFunc(ctx, func() { _ = conn.Close() })()
	var account Account
	config := &ssh.ServerConfig{ServerVersion: "SSH-2.0-Hallpass", MaxAuthTries: 10, PasswordCallback: func(c ssh.ConnMetadata, password []byte) (_ *ssh.Permissions, err error) {
		if account, err = z.admit(ctx, c.User(), string(password)); err != nil {
			r := refusal.From(err)
			return nil, &ssh.BannerError{Err: err, Message: fmt.Sprintf("%s (%s, reference %s)\n", r.Message(), r.Cause.Code, z.Refusals.Record(ctx, r))}
		}
		return nil, nil
	}}
	config.AddHostKey(key)
	_ = conn.SetDeadline(time.Now().Add(loginTime))
	_, channels, requests, err := ssh.NewServerConn(conn, config)
	if err != nil {
		return // a refusal has been recorded, and anything else was no SSH client
	}
	conn.signedIn.Store(true)
	_ = conn.SetDeadline(time.Now().Add(idleTime))
	go ssh.DiscardRequests(requests)
	var sessions errgroup.Group
	sessions.SetLimit(maxChannels)
	for c := range channels {
		if c.ChannelType() != "session" || !sessions.TryGo(func() error { return z.session(ctx, c, account) }) {
			_ = c.Reject(ssh.Prohibited, "this server speaks only SFTP")
		}
	}
	_ = sessions.Wait() // a client that has gone cannot be told
}

func (z *Zone) admit(ctx context.Context, username, password string) (Account, error) {
	account, err := z.SignIn(ctx, username, password)
	if err == nil {
		_, err = z.actor(ctx, account)
	}
	return account, err
}

func (z *Zone) actor(ctx context.Context, account Account) (*admin.Actor, error) {
	now, err := account(ctx)
	if err != nil {
		return nil, err
	}
	actor := z.Admin.OverSFTP(now)
	if !actor.MayImport() {
		return nil, now.Refuse(refusal.Forbidden.Because("the account is no Ingestion User"))
	}
	return actor, nil
}

func (z *Zone) session(ctx context.Context, c ssh.NewChannel, account Account) error {
	channel, requests, err := c.Accept()
	if err != nil {
		return err
	}
	defer channel.Close()
	for req := range requests {
		var wanted struct{ Name string }
		isSFTP := req.Type == "subsystem" && ssh.Unmarshal(req.Payload, &wanted) == nil && wanted.Name == "sftp"
		if err := req.Reply(isSFTP, nil); err != nil || !isSFTP {
			continue
		}
		go ssh.DiscardRequests(requests)
		f := &folder{Zone: z, ctx: ctx, account: account, unnamed: map[string]*imports.Upload{}}
		defer f.discard()
		if err := sftp.NewRequestServer(channel, sftp.Handlers{FileGet: f, FilePut: f, FileCmd: f, FileList: f}).Serve(); !errors.Is(err, io.EOF) && err != nil {
			return err
		}
		_, err := channel.SendRequest("exit-status", false, ssh.Marshal(struct{ Status uint32 }{}))
		return err
	}
	return nil
}
