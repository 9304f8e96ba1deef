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
	"github.com/hallpass-sso/hallpass/internal/registry/audit"
	"github.com/hallpass-sso/hallpass/internal/registry/orgs"
	"github.com/hallpass-sso/hallpass/roles"
)

// LinkRoute is where a one-time link leads.
const LinkRoute = "/idp/link"

// Occasion is why a link is made.
type Occasion struct {
	lifetime      time.Duration
	action        string
	subject, text string
}

// The occasions. Each text takes the user name.
var (
	Invitation = Occasion{7 * 24 * time.Hour, "invited", "Your Hallpass account",
		"An administrator has made you a Hallpass account with the user name %s. Choose your password here:"}
	Reset = Occasion{24 * time.Hour, "made a reset link for", "Reset your Hallpass password",
		"An administrator has made a link to reset the password of %s. Choose a new one here:"}
	forgotten = Occasion{time.Hour, "asked for a reset link for", "Reset your Hallpass password",
		"Someone asked to reset the password of %s. If that was not you, do nothing. If it was, choose a new one here:"}
	firstStart = Occasion{lifetime: 24 * time.Hour}
)

// Link is a one-time link by which someone sets their password.
type Link struct {
	SentTo  string    `json:"sent_to,omitempty" doc:"The address that it was mailed to."`
	URL     string    `json:"url,omitempty" doc:"Shown, this once, if it was not mailed."`
	Problem string    `json:"problem,omitempty" doc:"Why the mail server did not take it."`
	Expires time.Time `json:"expires"`
}

func (s *Service) newLink(ctx context.Context, l accounts.Link, why Occasion) (Link, error) {
	expires := s.Clock.Now().UTC().Add(why.lifetime).Truncate(time.Second)
	token, err := s.Credentials.NewLink(ctx, l, expires)
	return Link{URL: s.Site.URL(LinkRoute + "?token=" + token), Expires: expires}, err
}

func (s *Service) mailLink(ctx context.Context, to accounts.Account, why Occasion, link Link) error {
	return s.Mail.Send(ctx, mail.Message{
		Name: to.Name, Address: to.Email, Subject: why.subject,
		Text: fmt.Sprintf("Hello %s,\n\n%s\n\n%s\n\nThe link works once, until %s.\n",
			to.Name, fmt.Sprintf(why.text, to.Username), link.URL, link.Expires.Format("2 January 2006, 15:04 MST")),
	})
}

// SendLink makes a link for an account, in place of any before. If it cannot be mailed, the
// actor is given it to pass on.
func (a *Actor) SendLink(ctx context.Context, username string, why Occasion) (link Link, err error) {
	var account AccountDetail
	err = a.change(ctx, func(ctx context.Context) (err error) {
		if account, err = a.another(ctx, username); err != nil {
			return err
		}
		if account.Disabled {
			return refusal.Conflict.Because("The account is disabled, so a link would not work.")
		}
		if err := a.countLink(ctx); err != nil {
			return err
		}
		return a.commit(ctx, why.action, aboutAccount(account.Account), nil, func() (err error) {
			if err = a.s.Credentials.RevokeLinks(ctx, account.ID); err == nil {
				link, err = a.s.newLink(ctx, accounts.Link{For: ownerOf(account.Account), Maker: ownerOf(a.account)}, why)
			}
			return err
		})
	})
	if err != nil || a.s.Mail == nil || account.Email == "" {
		return link, err
	}
	if err := a.s.mailLink(ctx, account.Account, why, link); err != nil {
		link.Problem = err.Error()
	} else {
		link.URL, link.SentTo = "", account.Email
	}
	return link, nil
}

// ResetMail is the job of mailing a link to someone who has forgotten their password. As a job
// it takes the page no longer for a name that exists than for one that does not.
type ResetMail struct {
	Username string `json:"username"`
}

// Kind names the job.
func (ResetMail) Kind() string { return "reset_mail" }

// MailReset does the job. Earlier links stay good, or a stranger could spoil an invitation.
func (s *Service) MailReset(ctx context.Context, job ResetMail) error {
	account, err := s.Accounts.Get(ctx, job.Username)
	if errors.Is(err, db.ErrNotFound) || (err == nil && (account.Disabled || account.Email == "" || s.Mail == nil)) {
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
	return (&Actor{s: s, via: signInPage}).record(ctx, forgotten.action, aboutAccount(account))
}

func (s *Service) hasOperator(ctx context.Context) (bool, error) {
	operators, err := s.Accounts.List(ctx, accounts.Filter{Scope: orgs.Everywhere, Role: roles.Operator}, db.Everything)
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

// OpenLink returns the account that a link is for, which has no ID if it is the first operator's.
func (s *Service) OpenLink(ctx context.Context, token string) (accounts.Account, error) {
	link, err := s.Credentials.Link(ctx, token)
	if err == nil && link.Maker.ID != "" {
		err = s.checkMaker(ctx, link)
	}
	if err != nil {
		return accounts.Account{}, err
	}
	if link.For.ID != "" {
		return s.Access.Account(ctx, link.For)
	}
	has, err := s.hasOperator(ctx)
	if has {
		err = refusal.LinkExpired.Because("there is an operator by now")
	}
	return accounts.Account{}, err
}

// checkMaker keeps a link from outlasting its maker's right to it. They may have been shown it.
func (s *Service) checkMaker(ctx context.Context, link accounts.Link) error {
	maker, err := s.Access.Account(ctx, link.Maker)
	if err == nil {
		_, err = s.InConsole(maker).managed(ctx, link.For.Username)
	}
	if err != nil && !refusal.Undecided(err) {
		return refusal.LinkExpired.Because("%s, who made the link, can no longer manage the account", link.Maker.Username)
	}
	return err
}

// UseLink sets the password and spends the link. First describes the first operator, and is
// ignored for any other link.
func (s *Service) UseLink(ctx context.Context, token, password string, first accounts.Account) error {
	return s.DB.Change(ctx, func(ctx context.Context) error {
		account, err := s.OpenLink(ctx, token)
		if err != nil {
			return err
		}
		if err := s.Credentials.RevokeLinks(ctx, account.ID); err != nil {
			return err
		}
		if account.ID == "" {
			founder := &Actor{s: s, via: "first-start link", commandLine: true}
			return founder.CreateAccount(ctx, first.Username,
				AccountPatch{Name: &first.Name, Email: &first.Email, Roles: &[]roles.Admin{roles.Operator}, Password: &password})
		}
		// A link is how an account is taken back, so whatever an intruder made of it goes too.
		if err := s.Credentials.RevokeTokens(ctx, account.ID); err != nil {
			return err
		}
		return s.secure(ctx, account, "one-time link", audit.Hidden("password"), func(ctx context.Context) error {
			return s.Accounts.SetPassword(ctx, account.Username, password)
		})
	})
}
