package admin

import (
	"context"
	"errors"
	"fmt"

	"github.com/hallpass-sso/hallpass/internal/platform/db"
	"github.com/hallpass-sso/hallpass/internal/platform/mail"
	"github.com/hallpass-sso/hallpass/internal/platform/refusal"
	"github.com/hallpass-sso/hallpass/internal/registry/accounts"
	"github.com/hallpass-sso/hallpass/internal/registry/audit"
	"github.com/hallpass-sso/hallpass/roles"
)

// ConfirmRoute is where the link for a sign-up leads.
const ConfirmRoute = "/signup/confirm"

// SignupReceipt says how a sign-up goes on. With neither field set, it waits for the operator.
type SignupReceipt struct {
	Mailed bool
	// Link stands in for the mail where the visitor can only be at this very machine.
	Link string
}

// SignUp takes a request for a sandbox. It answers alike whether or not the address has an account.
func (s SelfService) SignUp(ctx context.Context, su accounts.Signup) (SignupReceipt, error) {
	current, err := s.c.Settings.Get(ctx)
	if err != nil {
		return SignupReceipt{}, err
	}
	su.Terms, su.Asked = current.TermsURL, s.c.Clock.Now()
	switch {
	case s.c.Runtime.Mail != nil:
		return SignupReceipt{Mailed: true}, s.c.Runtime.Jobs.Add(ctx, signupMail{su})
	case s.c.Runtime.Site.Loopback():
		link, err := s.service.confirmLink(ctx, su)
		return SignupReceipt{Link: link}, err
	}
	// Nothing can show that the address is theirs, so the operator has to judge.
	return SignupReceipt{}, s.c.Signups.Queue(ctx, su)
}

// OpenSignup returns the sign-up behind a link, and whether confirming it leads to the operator.
func (s SelfService) OpenSignup(ctx context.Context, token string) (su accounts.Signup, needsApproval bool, err error) {
	if su, err = s.c.Signups.Held(ctx, token); err != nil {
		return su, false, err
	}
	current, err := s.c.Settings.Get(ctx)
	return su, current.ApproveSignups, err
}

// ConfirmSignup spends a link. It makes the sandbox, with this password for its owner, unless
// the operator must approve first.
func (s SelfService) ConfirmSignup(ctx context.Context, token, password string) error {
	return s.c.DB.Change(ctx, func(ctx context.Context) error {
		su, needsApproval, err := s.OpenSignup(ctx, token)
		if err != nil {
			return err
		}
		if su.Confirmed = s.c.Runtime.Mail != nil; needsApproval {
			return s.c.Signups.Queue(ctx, su)
		}
		return s.service.CreateSandbox(ctx, su, &password)
	})
}

func (s *Service) confirmLink(ctx context.Context, su accounts.Signup) (string, error) {
	token, err := s.c.Signups.Hold(ctx, su)
	return s.c.Runtime.Site.URL(ConfirmRoute + "?token=" + token), err
}

// signupMail is the job of answering a sign-up.
type signupMail struct{ accounts.Signup }

// Kind implements river.JobArgs.
func (signupMail) Kind() string { return "signup_mail" }

// mailSignup mails a confirmation link, or says that the address has an account. The mail leaves the name out, since a stranger may have typed it.
func (s *Service) mailSignup(ctx context.Context, job signupMail) error {
	advice, link := "It already has an account. If you have forgotten the password, reset it here:", s.c.Runtime.Site.URL("/idp/forgot")
	_, err := s.checkEmailFree(ctx, job.Email)
	if err == nil {
		advice = "To confirm that, open this link within a day:"
		link, err = s.confirmLink(ctx, job.Signup)
	}
	if err != nil && !errors.Is(err, refusal.Conflict) {
		return err
	}
	return s.c.Runtime.Mail.Send(ctx, mail.Message{
		Address: job.Email, Subject: "Your Hallpass sandbox",
		Text: fmt.Sprintf("Someone asked for a sandbox with this address. %s\n\n%s\n\nIf it was not you, do nothing.\n", advice, link),
	})
}

// Signups lists the sign-ups that wait for approval.
func (a *Actor) Signups(ctx context.Context, q db.Query) (db.Page[accounts.Signup], error) {
	if err := a.need(roles.ManageOperators); err != nil {
		return db.Page[accounts.Signup]{}, err
	}
	return a.c.Signups.List(ctx, q)
}

// decideSignup records the operator's word on a sign-up, and then acts on it.
func (a *Actor) decideSignup(ctx context.Context, email, action string, act func(context.Context, accounts.Signup) error) error {
	if err := a.need(roles.ManageOperators); err != nil {
		return err
	}
	return a.change(ctx, func(ctx context.Context) error {
		su, err := a.c.Signups.Waiting(ctx, accounts.Canonical(email))
		if err != nil {
			return notFound("sign-up "+email, err)
		}
		if err := a.record(ctx, action, audit.Event{Target: "sign-up " + su.Email}); err != nil {
			return err
		}
		return act(ctx, su)
	})
}

// ApproveSignup makes the sandbox, and invites its owner.
func (a *Actor) ApproveSignup(ctx context.Context, email string) (Link, error) {
	err := a.decideSignup(ctx, email, "approved", func(ctx context.Context, su accounts.Signup) error { return a.s.CreateSandbox(ctx, su, nil) })
	if err != nil {
		return Link{}, err
	}
	return a.SendLink(ctx, email, Invitation)
}

// DenySignup deletes a sign-up that waits for approval.
func (a *Actor) DenySignup(ctx context.Context, email string) error {
	return a.decideSignup(ctx, email, "denied", func(ctx context.Context, su accounts.Signup) error { return a.c.Signups.Delete(ctx, su.Email) })
}

// checkEmailFree refuses an address that has an account. One that some sandbox has only invited is
// still free, or a stranger could keep anyone from signing up; that invitation is returned.
func (s *Service) checkEmailFree(ctx context.Context, email string) (invited *accounts.Account, err error) {
	account, err := s.c.Accounts.Get(ctx, email)
	if err != nil {
		return nil, checkUnused("email", email, err)
	}
	inSandbox, err := s.c.Orgs.IsSandbox(ctx, account.Organization.Tenant)
	if err != nil {
		return nil, err
	}
	// Choosing a password, like founding a sandbox, begins an account's first epoch.
	epoch, err := s.c.Credentials.Epoch(ctx, account.ID)
	if err == nil && (epoch > 0 || !inSandbox) {
		err = refusal.Conflict.Because("%s already has an account.", email)
	}
	return &account, err
}
