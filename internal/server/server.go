// Package server wires Hallpass together. It alone knows both the ways in and the ways out.
package server

import (
	"context"
	"errors"
	"log/slog"
	"net/http"
	"time"

	"github.com/jonboulle/clockwork"

	"github.com/hallpass-sso/hallpass/idp"
	"github.com/hallpass-sso/hallpass/internal/admin"
	"github.com/hallpass-sso/hallpass/internal/admin/api"
	"github.com/hallpass-sso/hallpass/internal/admin/console"
	"github.com/hallpass-sso/hallpass/internal/admin/sftp"
	"github.com/hallpass-sso/hallpass/internal/core/dialect"
	"github.com/hallpass-sso/hallpass/internal/core/login"
	"github.com/hallpass-sso/hallpass/internal/core/logout"
	"github.com/hallpass-sso/hallpass/internal/core/session"
	"github.com/hallpass-sso/hallpass/internal/in/oidc"
	"github.com/hallpass-sso/hallpass/internal/in/smartermeasure"
	"github.com/hallpass-sso/hallpass/internal/in/watermark"
	"github.com/hallpass-sso/hallpass/internal/out/edlink"
	"github.com/hallpass-sso/hallpass/internal/out/portal"
	"github.com/hallpass-sso/hallpass/internal/out/sli"
	"github.com/hallpass-sso/hallpass/internal/out/slz"
	"github.com/hallpass-sso/hallpass/internal/platform/jobs"
	"github.com/hallpass-sso/hallpass/internal/platform/kv"
	"github.com/hallpass-sso/hallpass/internal/platform/mail"
	"github.com/hallpass-sso/hallpass/internal/platform/outbound"
	"github.com/hallpass-sso/hallpass/internal/platform/refusal"
	"github.com/hallpass-sso/hallpass/internal/platform/web"
	"github.com/hallpass-sso/hallpass/internal/registry/audit"
	"github.com/hallpass-sso/hallpass/internal/roster/imports"
	"github.com/hallpass-sso/hallpass/oauth"
	"github.com/hallpass-sso/hallpass/realms"
	"github.com/hallpass-sso/hallpass/sp"
)

// The session limits of a school day.
const (
	DefaultSessionIdle = 2 * time.Hour
	DefaultSessionMax  = 12 * time.Hour
)

const (
	sweepInterval    = time.Hour
	metadataInterval = 15 * time.Minute
)

// Config is what a node needs.
type Config struct {
	Mode        Mode
	Site        *web.Site
	Storage     Storage
	Networks    outbound.Networks
	Mail        *mail.Sender // nil with no mail server
	MaxRequests int          // at work at once; 0 for no limit
	SessionIdle time.Duration
	SessionMax  time.Duration
	Clock       clockwork.Clock
	Log         *slog.Logger

	// Transport, if set, carries the calls that tell of logouts, in place of the network.
	Transport http.RoundTripper
}

// Server is one node.
type Server struct {
	*web.Router
	Admin *admin.Service
	SFTP  *sftp.Server

	kv kv.Store
}

// Open connects to the stores, and makes the keys if this is the first start.
func Open(ctx context.Context, c Config) (*Server, error) {
	service, err := OpenAdmin(ctx, c.Storage, c.Networks, c.Clock)
	if err != nil {
		return nil, err
	}
	if err := c.Mode.claim(ctx, service.DB); err != nil {
		return nil, errors.Join(err, service.Close())
	}
	s := &Server{Admin: service}
	if s.kv, err = kv.Open(ctx, kv.Config{Dir: c.Storage.Dir, URL: c.Storage.Redis, Clock: c.Clock}); err != nil {
		return nil, errors.Join(err, service.Close())
	}
	if err = s.complete(ctx, c); err == nil {
		s.Router, err = s.wire(c)
	}
	if err == nil {
		err = service.Jobs.Open(ctx, service.DB, c.Log)
	}
	if err != nil {
		return nil, errors.Join(err, s.Close())
	}
	return s, nil
}

// Close releases the stores.
func (s *Server) Close() error { return errors.Join(s.kv.Close(), s.Admin.Close()) }

// complete gives the service what only a running server has.
func (s *Server) complete(ctx context.Context, c Config) error {
	a := s.Admin
	if _, err := a.Keyring(ctx); err != nil {
		return err
	}
	a.Sandboxes, a.KV, a.Site, a.Mail, a.Jobs = c.Mode == Sandbox, s.kv, c.Site, c.Mail, jobs.NewQueue()
	a.Sessions = &session.Manager{KV: s.kv, Site: c.Site, Clock: c.Clock, Idle: c.SessionIdle, Max: c.SessionMax, Sandboxes: a.Sandboxes}
	jobs.Handle(a.Jobs, a.MailReset)
	jobs.Handle(a.Jobs, a.MailSignup)
	jobs.Handle(a.Jobs, a.Sweep)
	jobs.Handle(a.Jobs, a.PlanFetches)
	jobs.Handle(a.Jobs, a.FetchMetadata)
	a.Imports.Jobs = a.Jobs
	jobs.Handle(a.Jobs, a.Imports.RunQueued)
	jobs.Handle(a.Jobs, a.Imports.ResumeStalled)
	jobs.Handle(a.Jobs, a.Roster.RemoveOrphans)
	a.Jobs.Every(imports.ResumeInterval, imports.ResumeJob{})
	a.Jobs.Every(metadataInterval, admin.MetadataRound{})
	a.Jobs.Every(sweepInterval, admin.Sweep{})
	return nil
}

func (s *Server) wire(c Config) (*web.Router, error) {
	a := s.Admin
	refusals := &refusal.Recorder{Log: c.Log, Audit: audit.Refusals{Log: a.Audit, Realms: a.Realms, Traces: a.Traces, KV: s.kv}.Record}
	picker := &realms.Picker{Realms: a.Realms, Site: c.Site}
	flow := &login.Flow{
		Site: c.Site, KV: s.kv, Keys: a.Keys, Realms: a.Realms, Picker: picker, Apps: a.Apps,
		Access: a.Access, Sessions: a.Sessions, People: a.People, Audit: a.Audit, Clock: c.Clock, Sandboxes: a.Sandboxes,
	}
	if a.Sandboxes {
		c.Site.Banner = flow.Banner
	}

	leaving := &logout.Flow{
		Site: c.Site, KV: s.kv, Keys: a.Keys, Realms: a.Realms, Apps: a.Apps, Sessions: a.Sessions, Login: flow, Jobs: a.Jobs,
		Refusals: refusals, Client: c.Networks.Client(),
	}
	if c.Transport != nil {
		leaving.Client.Transport = c.Transport
	}
	builtIn, err := idp.New(idp.Config{Site: c.Site, Keys: a.Keys, KV: s.kv, Admin: a, Login: flow, Logout: leaving, Refusals: refusals, Clock: c.Clock})
	if err != nil {
		return nil, err
	}
	saml, err := sp.New(sp.Config{Site: c.Site, Keys: a.Keys, KV: s.kv, Login: flow, Logout: leaving, Realms: a.Realms, Clock: c.Clock, BuiltIn: builtIn.Describe, Refetch: a.Refetch})
	if err != nil {
		return nil, err
	}
	oidc := &oidc.Party{Site: c.Site, Keys: a.Keys, Login: flow, Client: c.Networks.Bounded(oidc.MaxAnswer), Clock: c.Clock}
	flow.WaysIn = map[realms.Kind]login.WayIn{realms.KindSAML: saml, realms.KindLDAP: saml, realms.KindRoster: saml, realms.KindOIDC: oidc}
	wayOut := oauth.New(oauth.Config{
		Site: c.Site, Keys: a.Keys, KV: s.kv, Apps: a.Apps, Access: a.Access, Sessions: a.Sessions,
		People: a.People, Login: flow, Logout: leaving, Refusals: refusals, Clock: c.Clock,
	})

	leaving.OIDC, leaving.SAML, leaving.App, leaving.Provider = wayOut.BackChannel(), builtIn.BackChannel(), builtIn.LogoutPeer, saml.LogoutPeer
	a.Sessions.Ended, flow.HandOver = leaving.Queue, leaving.HandOver
	jobs.Handle(a.Jobs, leaving.Tell)

	s.SFTP = &sftp.Server{Admin: a, SignIn: builtIn.SignInMachine, Refusals: refusals}
	core := &dialect.Core{Site: c.Site, Access: a.Access, Roster: a.Roster, Tokens: wayOut.Dialects(), Login: flow, Logout: leaving, Keys: a.Keys, KV: s.kv, Clock: c.Clock}
	zone := slz.API{Core: core, Grades: a.Grades, Usage: a.Usage}

	rt, err := web.NewRouter(c.Site, refusals)
	if err != nil {
		return nil, err
	}
	rt.Gate.Limit = int64(c.MaxRequests)
	for _, part := range []interface{ Mount(*web.Router) }{
		picker, flow, leaving, builtIn, saml, oidc, wayOut,
		sli.API{Core: core}, edlink.API{Core: core}, zone, smartermeasure.API{Core: core, DB: a.DB}, watermark.API{Core: core, Imports: a.Imports},
		&portal.Portal{Site: c.Site, Sessions: a.Sessions, Login: flow, Access: a.Access, Settings: a.Settings, Launchers: []portal.Launcher{zone, builtIn}},
		&console.Console{Site: c.Site, Sessions: a.Sessions, Login: flow, Admin: a, Refusals: refusals},
		&api.API{Site: c.Site, Admin: a, Refusals: refusals},
		health{Database: a.DB, Sessions: s.kv, Accounts: a.Accounts, Log: c.Log},
	} {
		part.Mount(rt)
	}
	return rt, nil
}
