// Package admin is everything that an administrator can do.
//
// The console, the admin API and the set-up file all call the methods of [Actor]. Each method
// checks the actor's rights, keeps them to their own organization and below, and writes its
// audit event in the same transaction as its change.
package admin

import (
	"context"
	"errors"
	"slices"
	"sync/atomic"

	"github.com/jonboulle/clockwork"

	"github.com/hallpass-sso/hallpass/certs"
	"github.com/hallpass-sso/hallpass/internal/core/access"
	"github.com/hallpass-sso/hallpass/internal/core/recentlogins"
	"github.com/hallpass-sso/hallpass/internal/core/session"
	"github.com/hallpass-sso/hallpass/internal/platform/db"
	"github.com/hallpass-sso/hallpass/internal/platform/jobs"
	"github.com/hallpass-sso/hallpass/internal/platform/kv"
	"github.com/hallpass-sso/hallpass/internal/platform/mail"
	"github.com/hallpass-sso/hallpass/internal/platform/outbound"
	"github.com/hallpass-sso/hallpass/internal/platform/refusal"
	"github.com/hallpass-sso/hallpass/internal/platform/web"
	"github.com/hallpass-sso/hallpass/internal/registry/accesskeys"
	"github.com/hallpass-sso/hallpass/internal/registry/accounts"
	"github.com/hallpass-sso/hallpass/internal/registry/apps"
	"github.com/hallpass-sso/hallpass/internal/registry/audit"
	"github.com/hallpass-sso/hallpass/internal/registry/diagnosis"
	"github.com/hallpass-sso/hallpass/internal/registry/orgs"
	"github.com/hallpass-sso/hallpass/internal/registry/settings"
	"github.com/hallpass-sso/hallpass/internal/roster"
	"github.com/hallpass-sso/hallpass/internal/roster/gradelevels"
	"github.com/hallpass-sso/hallpass/internal/roster/imports"
	"github.com/hallpass-sso/hallpass/internal/roster/usage"
	"github.com/hallpass-sso/hallpass/realms"
	"github.com/hallpass-sso/hallpass/roles"
)

// Service is what actors act on.
type Service struct {
	DB          *db.DB
	Orgs        *orgs.Store
	Realms      *realms.Store
	Apps        *apps.Store
	Accounts    *accounts.Directory
	Credentials *accounts.Credentials
	Settings    *settings.Store
	People      *recentlogins.Store
	Roster      *roster.Store
	AccessKeys  *accesskeys.Store
	Grades      *gradelevels.Store
	Usage       *usage.Store
	Imports     *imports.Service
	Signups     *accounts.Signups
	Traces      *diagnosis.Traces
	KeyConfig   certs.Config
	Audit       *audit.Log
	Access      *access.Access
	Networks    outbound.Networks // the private ones in which providers may be
	Clock       clockwork.Clock

	// Only a running server has these.
	Sandboxes bool // it is in sandbox mode
	KV        kv.Store
	Site      *web.Site
	Keys      *certs.Keyring
	Sessions  *session.Manager
	Jobs      *jobs.Queue
	Mail      *mail.Sender // nil with no mail server

	fetcher   realms.Fetcher
	catalogue atomic.Pointer[catalogue] // the last, which spares a second search the download
}

// Close releases the databases.
func (s *Service) Close() error { return errors.Join(s.Roster.Close(), s.DB.Close()) }

// Actor is someone acting on the service.
type Actor struct {
	s       *Service
	account accounts.Account
	rights  []roles.Right
	via     string
	token   accounts.Token // in use, if any

	// Whoever holds the data folder holds every right.
	commandLine bool
	rehearsal   bool
	observe     func(audit.Event)
}

// InConsole returns the actor for an account that package access has just admitted.
func (s *Service) InConsole(account accounts.Account) *Actor {
	return &Actor{s: s, account: account, rights: account.Rights(), via: "console"}
}

// OverSFTP is [Service.InConsole] for the landing zone.
func (s *Service) OverSFTP(account accounts.Account) *Actor {
	a := s.InConsole(account)
	a.via = "SFTP"
	return a
}

// WithToken returns the actor behind an API token, with the rights that its owner has now.
func (s *Service) WithToken(ctx context.Context, raw string) (*Actor, error) {
	token, err := s.Credentials.Token(ctx, raw)
	if err != nil {
		return nil, err
	}
	account, err := s.Access.TokenOwner(ctx, token)
	if err != nil {
		return nil, err
	}
	a := s.InConsole(account)
	a.via, a.token = "API token "+token.Name, token
	return a, nil
}

// CommandLine returns the actor for a command run beside the data. Observe, unless it is nil,
// is told of each change.
func (s *Service) CommandLine(observe func(audit.Event)) *Actor {
	return &Actor{s: s, via: "command line", commandLine: true, observe: observe}
}

// Rehearsing returns an actor whose changes to accounts are checked and observed but not made.
// Accounts may be in LDAP, where rolling back cannot hide a write.
func (a *Actor) Rehearsing() *Actor {
	rehearsing := *a
	rehearsing.rehearsal = true
	return &rehearsing
}

// Self returns the actor's own account.
func (a *Actor) Self() accounts.Account { return a.account }

// May reports whether the actor has any of the rights.
func (a *Actor) May(rights ...roles.Right) bool {
	return a.commandLine || slices.ContainsFunc(rights, func(r roles.Right) bool { return slices.Contains(a.rights, r) })
}

// need comes before any look-up, so that its answer says nothing of what exists.
func (a *Actor) need(rights ...roles.Right) error {
	if a.May(rights...) {
		return nil
	}
	return refusal.Forbidden.Because("it takes one of the rights %s", rights)
}

func (a *Actor) scope() orgs.Scope {
	if a.May(roles.ManageOperators) {
		return orgs.Everywhere
	}
	return orgs.Below(a.account.Organization)
}

// visible takes the result of a look-up, and answers alike for what is outside the actor's
// scope and for what does not exist.
func (a *Actor) visible(ctx context.Context, what string, at orgs.Ref, lookUp error) error {
	if lookUp != nil {
		return missing(what, lookUp)
	}
	inside, err := a.s.Orgs.Contains(ctx, a.scope(), at)
	if err == nil && !inside {
		err = db.ErrNotFound
	}
	return missing(what, err)
}

func missing(what string, err error) error {
	if errors.Is(err, db.ErrNotFound) {
		return refusal.NotFound.Because("%s: %w", what, db.ErrNotFound)
	}
	return err
}

// chosen checks an organization that the actor named in the field at path.
func (a *Actor) chosen(ctx context.Context, path string, ref orgs.Ref) error {
	if ref.ID == "" {
		return orgs.Unknown(path, ref)
	}
	_, err := a.s.Orgs.Get(ctx, ref)
	if err = a.visible(ctx, "", ref, err); errors.Is(err, refusal.NotFound) {
		err = refusal.NotFound.Because("%w", orgs.Unknown(path, ref))
	}
	return err
}

// change runs fn as one change to the set-up. The actor is looked at again once it is their
// turn, or two administrators could remove each other at the same moment.
func (a *Actor) change(ctx context.Context, fn func(context.Context) error) error {
	return a.s.DB.Change(ctx, func(ctx context.Context) error {
		if !a.commandLine {
			now, err := a.s.Access.Account(ctx, ownerOf(a.account))
			if err != nil {
				return err
			}
			if !slices.Equal(now.Roles, a.account.Roles) || now.Organization != a.account.Organization {
				return refusal.Forbidden.Because("the account's roles have just changed")
			}
		}
		return fn(ctx)
	})
}

func ownerOf(a accounts.Account) accounts.Owner {
	return accounts.Owner{ID: a.ID, Username: a.Username}
}

// put copies a value of a patch, if it is given.
func put[T any](to, given *T) {
	if given != nil {
		*to = *given
	}
}
