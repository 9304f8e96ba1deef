// Package sftp is the SFTP server to which districts' systems send their exports.
//
// No file is written to a disk. Each Ingestion User has one folder, which shows their latest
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

	"github.com/jonboulle/clockwork"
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
	loginTimeout   = 30 * time.Second
	idleTimeout    = 5 * time.Minute
)

// Server takes roster uploads over SFTP.
type Server struct {
	Admin *admin.Service
	Site  *web.Site
	Keys  *certs.Keyring
	Clock clockwork.Clock
	// SignIn checks a password or API token. The [Account] that it returns is called before each operation.
	SignIn   func(ctx context.Context, username, password string) (Account, error)
	Refusals *refusal.Recorder
}

// Account returns the current state of a signed-in account, or refuses if its login is no longer valid.
type Account = func(context.Context) (accounts.Account, error)

// HostKey returns the server's key. It is derived, so that all nodes have the same.
func HostKey(keys *certs.Keyring) (ssh.Signer, error) {
	seed := sha256.Sum256([]byte(keys.MAC("sftp host key")))
	return ssh.NewSignerFromKey(ed25519.NewKeyFromSeed(seed[:]))
}

// Serve answers on l until ctx ends.
func (s *Server) Serve(ctx context.Context, l net.Listener) error {
	key, err := HostKey(s.Keys)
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
		open.Go(func() { s.serve(web.WithAddress(ctx, conn.RemoteAddr().String()), &deadlineConn{Conn: conn}, key) })
	}
}

// deadlineConn is a connection that is dropped if it goes quiet, or takes too long to sign in.
type deadlineConn struct {
	net.Conn
	signedIn atomic.Bool
}

func (c *deadlineConn) Read(b []byte) (int, error) {
	if c.signedIn.Load() {
		_ = c.SetDeadline(time.Now().Add(idleTimeout)) // a closed connection fails the read too
	}
	return c.Conn.Read(b)
}

func (s *Server) serve(ctx context.Context, conn *deadlineConn, key ssh.Signer) {
	defer conn.Close()
	defer context.AfterFunc(ctx, func() { _ = conn.Close() })()
	var account Account
	config := &ssh.ServerConfig{ServerVersion: "SSH-2.0-Hallpass", MaxAuthTries: 10, PasswordCallback: func(c ssh.ConnMetadata, password []byte) (_ *ssh.Permissions, err error) {
		if account, err = s.authenticate(ctx, c.User(), string(password)); err != nil {
			r := refusal.From(err)
			return nil, &ssh.BannerError{Err: err, Message: fmt.Sprintf("%s (%s, reference %s)\n", r.Message(), r.Cause.Code, s.Refusals.Record(ctx, r))}
		}
		return nil, nil
	}}
	config.AddHostKey(key)
	_ = conn.SetDeadline(time.Now().Add(loginTimeout))
	_, channels, requests, err := ssh.NewServerConn(conn, config)
	if err != nil {
		return // a refusal has been recorded, and anything else was no SSH client
	}
	conn.signedIn.Store(true)
	_ = conn.SetDeadline(time.Now().Add(idleTimeout))
	go ssh.DiscardRequests(requests)
	var sessions errgroup.Group
	sessions.SetLimit(maxChannels)
	for c := range channels {
		if c.ChannelType() != "session" || !sessions.TryGo(func() error { return s.session(ctx, c, account) }) {
			_ = c.Reject(ssh.Prohibited, "this server speaks only SFTP")
		}
	}
	_ = sessions.Wait() // a client that has gone cannot be told
}

func (s *Server) authenticate(ctx context.Context, username, password string) (Account, error) {
	account, err := s.SignIn(ctx, username, password)
	if err == nil {
		_, err = s.actor(ctx, account)
	}
	return account, err
}

func (s *Server) actor(ctx context.Context, account Account) (*admin.Actor, error) {
	current, err := account(ctx)
	if err != nil {
		return nil, err
	}
	actor := s.Admin.OverSFTP(current)
	if !actor.MayImport() {
		return nil, current.Refuse(refusal.Forbidden.Because("the account is no Ingestion User"))
	}
	return actor, nil
}

func (s *Server) session(ctx context.Context, c ssh.NewChannel, account Account) error {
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
		f := &folder{Server: s, ctx: ctx, account: account, unsubmitted: map[string]*imports.Upload{}}
		defer f.dropAll()
		if err := sftp.NewRequestServer(channel, sftp.Handlers{FileGet: f, FilePut: f, FileCmd: f, FileList: f}).Serve(); !errors.Is(err, io.EOF) && err != nil {
			return err
		}
		_, err := channel.SendRequest("exit-status", false, ssh.Marshal(struct{ Status uint32 }{}))
		return err
	}
	return nil
}
