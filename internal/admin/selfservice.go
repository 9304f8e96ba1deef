package admin

import (
	"context"

	"github.com/hallpass-sso/hallpass/internal/platform/refusal"
	"github.com/hallpass-sso/hallpass/internal/registry/accounts"
	"github.com/hallpass-sso/hallpass/internal/registry/audit"
	"github.com/hallpass-sso/hallpass/internal/roster"
	"github.com/hallpass-sso/hallpass/roles"
)

// SelfService is what people do for themselves, with no administrator's rights: sign up, follow a
// password link, and change their own credentials. The caller has checked who they are.
type SelfService struct {
	service *Service
	c       *Config
}

// SelfService returns the part of a running server's service that the built-in provider needs.
func (s *Service) SelfService() SelfService { return SelfService{s, s.c} }

const signInPage = "sign-in page"

// changeCredentials makes a change to an account's own credentials, which signs it out everywhere.
func (s SelfService) changeCredentials(ctx context.Context, account accounts.Account, via string, what audit.Change, write func(context.Context) error) error {
	return s.c.DB.Change(ctx, func(ctx context.Context) error {
		if err := s.c.Credentials.SignOut(ctx, account.ID); err != nil {
			return err
		}
		owner := &Actor{s: s.service, c: s.c, account: account, via: via}
		return owner.commit(ctx, changed, aboutAccount(account), []audit.Change{what}, func() error { return write(ctx) })
	})
}

// ChangePassword sets an account's own password.
func (s SelfService) ChangePassword(ctx context.Context, account accounts.Account, password string) error {
	return s.changeCredentials(ctx, account, signInPage, audit.Hidden("password"), func(ctx context.Context) error {
		if err := s.c.Credentials.RevokeLinks(ctx, account.ID); err != nil {
			return err
		}
		return s.c.Accounts.SetPassword(ctx, account.Username, password)
	})
}

// EnrolTOTP gives an account a second factor, and returns its recovery codes.
func (s SelfService) EnrolTOTP(ctx context.Context, account accounts.Account, f accounts.Factor, code string) (codes []string, err error) {
	keys, err := s.c.Keys(ctx)
	if err != nil {
		return nil, err
	}
	err = s.changeCredentials(ctx, account, signInPage, audit.Change{Field: "totp", After: "true"}, func(ctx context.Context) (err error) {
		codes, err = s.c.Credentials.Enrol(ctx, keys, account.ID, f, code)
		return err
	})
	return codes, err
}

// DropTOTP removes an account's own second factor.
func (s SelfService) DropTOTP(ctx context.Context, account accounts.Account) error {
	return s.changeCredentials(ctx, account, signInPage, audit.Change{Field: "totp", Before: "true", After: "false"}, func(ctx context.Context) error {
		return s.c.Credentials.RemoveFactor(ctx, account.ID)
	})
}

// CanMail reports whether there is a mail server, without which nobody can ask for a reset link.
func (s SelfService) CanMail() bool { return s.c.Runtime.Mail != nil }

// RequestReset has a link mailed to the account with a user name, if there is one.
func (s SelfService) RequestReset(ctx context.Context, username string) error {
	return s.c.Runtime.Jobs.Add(ctx, resetMail{Username: username})
}

// OpenLink returns the account that a link is for, which has no ID if it is the first operator's.
func (s SelfService) OpenLink(ctx context.Context, token string) (accounts.Account, error) {
	link, err := s.c.Credentials.Link(ctx, token)
	if err == nil && link.Maker.ID != "" {
		err = s.checkMaker(ctx, link)
	}
	if err != nil {
		return accounts.Account{}, err
	}
	if link.For.ID != "" {
		return s.c.Access.Account(ctx, link.For)
	}
	has, err := s.service.hasOperator(ctx)
	if has {
		err = refusal.LinkExpired.Because("there is an operator by now")
	}
	return accounts.Account{}, err
}

// checkMaker keeps a link from outlasting its maker's right to it. They may have been shown it.
func (s SelfService) checkMaker(ctx context.Context, link accounts.Link) error {
	maker, err := s.c.Access.Account(ctx, link.Maker)
	if err == nil {
		_, err = s.service.InConsole(maker).managedAccount(ctx, link.For.Username)
	}
	if err != nil && !refusal.Undecided(err) {
		return refusal.LinkExpired.Because("%s, who made the link, can no longer manage the account", link.Maker.Username)
	}
	return err
}

// UseLink sets the password and spends the link. First describes the first operator, and is
// ignored for any other link.
func (s SelfService) UseLink(ctx context.Context, token, password string, first accounts.Account) error {
	return s.c.DB.Change(ctx, func(ctx context.Context) error {
		account, err := s.OpenLink(ctx, token)
		if err != nil {
			return err
		}
		if err := s.c.Credentials.RevokeLinks(ctx, account.ID); err != nil {
			return err
		}
		if account.ID == "" {
			actor := &Actor{s: s.service, c: s.c, via: "first-start link", unrestricted: true}
			return actor.CreateAccount(ctx, first.Username,
				AccountPatch{Name: &first.Name, Email: &first.Email, Roles: &[]roles.Admin{roles.Operator}, Password: &password})
		}
		// A link is how an account is taken back, so whatever an intruder made of it goes too.
		if err := s.c.Credentials.RevokePrograms(ctx, account.ID); err != nil {
			return err
		}
		return s.changeCredentials(ctx, account, "one-time link", audit.Hidden("password"), func(ctx context.Context) error {
			return s.c.Accounts.SetPassword(ctx, account.Username, password)
		})
	})
}

// FindPeople searches the roster of a developer's sandbox for someone to impersonate.
func (s SelfService) FindPeople(ctx context.Context, developer accounts.Account, q roster.Query) (found []roster.Entry, err error) {
	q.Kinds = roster.People
	err = s.service.InConsole(developer).Browse(ctx, func(ctx context.Context, v *roster.View) (err error) {
		found, err = v.List(ctx, q)
		return err
	})
	return found, err
}
