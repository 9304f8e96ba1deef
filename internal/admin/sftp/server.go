// Package sftp is the SFTP server to which districts' systems send their exports.
//
// No file is written to a disk. Each Ingestion User sees their own [imports.Inbox]: the files that
// wait, and their latest imports with a report beside each.
package sftp

import (
	"context"
	"errors"
	"io"
	"log/slog"
	"net"
	"sync"
	"sync/atomic"
	"time"

	"github.com/jonboulle/clockwork"
	"github.com/pkg/sftp"
	"golang.org/x/crypto/ssh"
	"golang.org/x/net/netutil"
	"golang.org/x/sync/errgroup"

	"github.com/hallpass-sso/hallpass/internal/admin"
	"github.com/hallpass-sso/hallpass/internal/core/access"
	"github.com/hallpass-sso/hallpass/internal/platform/refusal"
	"github.com/hallpass-sso/hallpass/internal/platform/text"
	"github.com/hallpass-sso/hallpass/internal/platform/web"
	"github.com/hallpass-sso/hallpass/internal/registry/accounts"
	"github.com/hallpass-sso/hallpass/internal/registry/hostkeys"
	"github.com/hallpass-sso/hallpass/internal/roster/imports"
)

const (
	maxConnections = 64
	maxLogged      = 1000
	maxChannels    = 4
	loginTimeout   = 30 * time.Second
	idleTimeout    = 5 * time.Minute
)

// Server takes roster uploads over SFTP.
type Server struct {
	Admin    *admin.Service
	Site     *web.Site
	Access   *access.Access
	HostKeys *hostkeys.Store
	Log      *slog.Logger
	Clock    clockwork.Clock
	// SignIn checks a password or API token. The [Account] that it returns is called before each operation.
	SignIn   func(ctx context.Context, username, password string) (Account, error)
	Refusals *refusal.Recorder
}

// Account returns the current state of a signed-in account, or refuses if its login is no longer valid.
type Account = func(context.Context) (accounts.Account, error)

// Serve answers on l until ctx ends.
func (s *Server) Serve(ctx context.Context, l net.Listener) error {
	keys, err := s.HostKeys.Signers(ctx)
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
		open.Go(func() { s.serve(web.WithAddress(ctx, conn.RemoteAddr().String()), &deadlineConn{Conn: conn}, keys) })
	}
}

// deadlineConn is a connection that is dropped if it goes quiet, or takes too long to sign in.
type deadlineConn struct {
	net.Conn
	spoke, signedIn atomic.Bool
}

func (c *deadlineConn) Read(b []byte) (int, error) {
	if c.signedIn.Load() {
		_ = c.SetDeadline(time.Now().Add(idleTimeout)) // a closed connection fails the read too
	}
	n, err := c.Conn.Read(b)
	if n > 0 {
		c.spoke.Store(true)
	}
	return n, err
}

func (s *Server) serve(ctx context.Context, conn *deadlineConn, keys []ssh.Signer) {
	defer conn.Close()
	defer context.AfterFunc(ctx, func() { _ = conn.Close() })()
	_ = conn.SetDeadline(time.Now().Add(loginTimeout))
	account, channels, requests, err := s.handshake(ctx, conn, keys)
	if err != nil {
		// A load balancer's check connects and says nothing.
		if conn.spoke.Load() {
			s.Log.WarnContext(ctx, "sftp handshake failed", "address", conn.RemoteAddr().String(), "error", text.Clip(err.Error(), maxLogged))
		}
		return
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
		f := &files{Server: s, ctx: ctx, account: account, arriving: map[string]*imports.Arrival{}}
		if err := sftp.NewRequestServer(channel, sftp.Handlers{FileGet: f, FilePut: f, FileCmd: f, FileList: f}).Serve(); !errors.Is(err, io.EOF) && err != nil {
			return err
		}
		_, err := channel.SendRequest("exit-status", false, ssh.Marshal(struct{ Status uint32 }{}))
		return err
	}
	return nil
}
