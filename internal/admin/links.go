package admin

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/hallpass-sso/hallpass/internal/platform/db"
	"github.com/hallpass-sso/hallpass/internal/platform/mail"
	"github.com/hallpass-sso/hallpass/internal/platform/refusal"
	"github.com/hallpass-sso/hallpass/internal/registry/accounts"
	"github.com/hallpass-sso/hallpass/internal/registry/orgs"
	"github.com/hallpass-sso/hallpass/roles"
)

// LinkRoute is where a one-time link leads.
const LinkRoute = "/idp/link"

// LinkPurpose is why a link is made.
type LinkPurpose struct {
	lifetime      time.Duration
	action        string
	subject, text string
}

// The purposes. Each text takes the user name.
var (
	Invitation = LinkPurpose{7 * 24 * time.Hour, "invited", "Your Hallpass account",
		"An administrator has made you a Hallpass account with the user name %s. Choose your password here:"}
	Reset = LinkPurpose{24 * time.Hour, "made a reset link for", "Reset your Hallpass password",
		"An administrator has made a link to reset the password of %s. Choose a new one here:"}
	forgotten = LinkPurpose{time.Hour, "asked for a reset link for", "Reset your Hallpass password",
		"Someone asked to reset the password of %s. If that was not you, do nothing. If it was, choose a new one here:"}
	firstStart = LinkPurpose{lifetime: 24 * time.Hour}
)

// Link is a one-time link by which someone sets their password.
type Link struct {
	SentTo  string    `json:"sent_to,omitempty" doc:"The address that it was mailed to."`
	URL     string    `json:"url,omitempty" doc:"Shown, this once, if it was not mailed."`
	Problem string    `json:"problem,omitempty" doc:"Why the mail server did not take it."`
	Expires time.Time `json:"expires"`
}

func (s *Service) newLink(ctx context.Context, l accounts.Link, why LinkPurpose) (Link, error) {
	expires := s.c.Clock.Now().UTC().Add(why.lifetime).Truncate(time.Second)
	token, err := s.c.Credentials.NewLink(ctx, l, expires)
	return Link{URL: s.c.Runtime.Site.URL(LinkRoute + "?token=" + token), Expires: expires}, err
}

func (s *Service) mailLink(ctx context.Context, to accounts.Account, why LinkPurpose, link Link) error {
	return s.c.Runtime.Mail.Send(ctx, mail.Message{
		Name: to.Name, Address: to.Email, Subject: why.subject,
		Text: fmt.Sprintf("Hello %s,\n\n%s\n\n%s\n\nThe link works once, until %s.\n",
			to.Name, fmt.Sprintf(why.text, to.Username), link.URL, link.Expires.Format("2 January 2006, 15:04 MST")),
	})
}

// SendLink makes a link for an account, in place of any before. If it cannot be mailed, the
// actor is given it to pass on.
func (a *Actor) SendLink(ctx context.Context, username string, why LinkPurpose) (link Link, err error) {
	var account AccountDetail
	err = a.change(ctx, func(ctx context.Context) (err error) {
		if account, err = a.managedOther(ctx, username); err != nil {
			return err
		}
		if account.Disabled {
			return refusal.Conflict.Because("The account is disabled, so a link would not work.")
		}
		if err := a.countLink(ctx); err != nil {
			return err
		}
		return a.commit(ctx, why.action, aboutAccount(account.Account), nil, func() (err error) {
			if err = a.c.Credentials.RevokeLinks(ctx, account.ID); err == nil {
				link, err = a.s.newLink(ctx, accounts.Link{For: ownerOf(account.Account), Maker: ownerOf(a.account)}, why)
			}
			return err
		})
	})
	if err != nil || a.c.Runtime.Mail == nil || account.Email == "" {
		return link, err
	}
	if err := a.s.mailLink(ctx, account.Account, why, link); err != nil {
		link.Problem = err.Error()
	} else {
		link.URL, link.SentTo = "", account.Email
	}
	return link, nil
}

// resetMail is the job of mailing a link to someone who has forgotten their password. As a job
// it takes the page no longer for a name that exists than for one that does not.
type resetMail struct {
	Username string `json:"username"`
}

// Kind implements river.JobArgs.
func (resetMail) Kind() string { return "reset_mail" }

// mailReset mails a reset link, if the account can use one. Earlier links stay good, or a stranger could spoil an invitation.
func (s *Service) mailReset(ctx context.Context, job resetMail) error {
	account, err := s.c.Accounts.Get(ctx, job.Username)
	if errors.Is(err, db.ErrNotFound) || (err == nil && (account.Disabled || account.Email == "" || s.c.Runtime.Mail == nil)) {
		return nil
	}
	if err != nil {
		return err
	}
	link, err := s.newLink(ctx, accounts.Link{For: ownerOf(account)}, forgotten)
	if err == nil {
		err = s.mailLink(ctx, account, forgotten, link)
	}
	if err != nil {
		return err
	}
	return (&Actor{s: s, c: s.c, via: signInPage}).record(ctx, forgotten.action, aboutAccount(account))
}

func (s *Service) hasOperator(ctx context.Context) (bool, error) {
	operators, err := s.c.Accounts.List(ctx, accounts.Filter{Scope: orgs.Everywhere, Role: roles.Operator}, db.Everything)
	return slices.ContainsFunc(operators.Items, func(a accounts.Account) bool { return !a.Disabled }), err
}

// FirstLink returns a link that creates an operator, or "" if there is one.
func (s *Service) FirstLink(ctx context.Context) (string, error) {
	if has, err := s.hasOperator(ctx); has || err != nil {
		return "", err
	}
	link, err := s.newLink(ctx, accounts.Link{}, firstStart)
	return link.URL, err
}
