package admin

import (
	"cmp"
	"context"
	"slices"

	"github.com/hallpass-sso/hallpass/internal/platform/db"
	"github.com/hallpass-sso/hallpass/internal/platform/field"
	"github.com/hallpass-sso/hallpass/internal/platform/refusal"
	"github.com/hallpass-sso/hallpass/internal/registry/accounts"
	"github.com/hallpass-sso/hallpass/internal/registry/apps"
	"github.com/hallpass-sso/hallpass/internal/registry/audit"
	"github.com/hallpass-sso/hallpass/internal/registry/orgs"
	"github.com/hallpass-sso/hallpass/roles"
)

// AccountPatch changes an account.
type AccountPatch struct {
	Name         *string        `json:"name,omitempty" yaml:"name,omitempty"`
	Email        *string        `json:"email,omitempty" yaml:"email,omitempty"`
	Tenant       *string        `json:"tenant,omitempty" yaml:"tenant,omitempty"`
	Organization *string        `json:"organization,omitempty" yaml:"organization,omitempty"`
	Roles        *[]roles.Admin `json:"roles,omitempty" yaml:"roles,omitempty,flow"`
	Disabled     *bool          `json:"disabled,omitempty" yaml:"disabled,omitempty"`

	// Only the set-up file has these. Elsewhere people choose their own passwords, by link.
	Password  *string   `json:"-" yaml:"password,omitempty"`
	ResetTOTP bool      `json:"-" yaml:"reset_totp,omitempty"`
	SSHKeys   *[]string `json:"-" yaml:"ssh_keys,omitempty"`
}

// AccountDetail is an account with the state of its credentials.
type AccountDetail struct {
	accounts.Account
	TOTP accounts.FactorStatus `json:"totp"`
}

var manageAccounts = []roles.Right{roles.ManageDistrictAdmins, roles.ManageSandbox}

func aboutAccount(a accounts.Account) audit.Event {
	return audit.Event{Target: "account " + a.Username, Organization: a.Organization}
}

// Grantable returns the roles that the actor may give.
func (a *Actor) Grantable() []roles.Admin {
	if a.unrestricted {
		return roles.Admins()
	}
	return roles.Grantable(a.account.Roles)
}

func (a *Actor) mayGrant(held []roles.Admin) error {
	grantable := a.Grantable()
	for _, role := range accounts.InOrder(held) {
		if !slices.Contains(grantable, role) {
			return refusal.Forbidden.Because("%w", field.Errorf("roles", "%s is above your own role", role))
		}
	}
	return nil
}

// Accounts lists the accounts in the actor's scope that have a role, or all if role is empty.
func (a *Actor) Accounts(ctx context.Context, role roles.Admin, q db.Query) (db.Page[accounts.Account], error) {
	if err := a.need(manageAccounts...); err != nil {
		return db.Page[accounts.Account]{}, err
	}
	if role != "" && !slices.Contains(roles.Admins(), role) {
		return db.Page[accounts.Account]{}, field.Errorf("role", "must be one of %q", roles.Admins())
	}
	return a.c.Accounts.List(ctx, accounts.Filter{Scope: a.scope(ctx), Role: role}, q)
}

// Account returns an account in the actor's scope.
func (a *Actor) Account(ctx context.Context, username string) (AccountDetail, error) {
	if err := a.need(manageAccounts...); err != nil {
		return AccountDetail{}, err
	}
	account, err := a.c.Accounts.Get(ctx, username)
	if err := a.checkVisible(ctx, "account "+username, account.Organization, err); err != nil {
		return AccountDetail{}, err
	}
	return a.detail(ctx, account)
}

// Me returns the actor's own account.
func (a *Actor) Me(ctx context.Context) (AccountDetail, error) { return a.detail(ctx, a.account) }

func (a *Actor) detail(ctx context.Context, account accounts.Account) (AccountDetail, error) {
	status, err := a.c.Credentials.FactorStatus(ctx, account.ID)
	return AccountDetail{account, status}, err
}

// managedAccount returns an account that the actor may change: one in scope, with no role above theirs.
func (a *Actor) managedAccount(ctx context.Context, username string) (AccountDetail, error) {
	account, err := a.Account(ctx, username)
	if err != nil {
		return account, err
	}
	return account, a.mayGrant(account.Roles)
}

// managedOther is [Actor.managedAccount] for what nobody may do to their own account.
func (a *Actor) managedOther(ctx context.Context, username string) (AccountDetail, error) {
	account, err := a.managedAccount(ctx, username)
	if err == nil && account.ID == a.account.ID {
		err = refusal.Conflict.Because("Nobody can do that to their own account. Ask another administrator.")
	}
	return account, err
}

// CreateAccount adds an account. It cannot sign in until it has followed a link.
func (a *Actor) CreateAccount(ctx context.Context, username string, p AccountPatch) error {
	if err := a.need(manageAccounts...); err != nil {
		return err
	}
	return a.change(ctx, func(ctx context.Context) error {
		account := p.applyTo(accounts.Account{Username: accounts.Canonical(username)})
		if err := a.checkAccount(ctx, account); err != nil {
			return err
		}
		_, err := a.c.Accounts.Get(ctx, username)
		if err := checkUnused("username", account.Username, err); err != nil {
			return err
		}
		return a.saveAccount(ctx, created, AccountDetail{}, account, p)
	})
}

// UpdateAccount changes an account that has no role above the actor's.
func (a *Actor) UpdateAccount(ctx context.Context, username string, p AccountPatch) error {
	return a.change(ctx, func(ctx context.Context) error {
		before, err := a.managedAccount(ctx, username)
		if err != nil {
			return err
		}
		account := p.applyTo(before.Account)
		if account.Disabled && account.ID == a.account.ID {
			return field.Errorf("disabled", "nobody can disable their own account")
		}
		if err := a.checkAccount(ctx, account); err != nil {
			return err
		}
		if err := a.checkNotLast(ctx, before.Account, account); err != nil {
			return err
		}
		return a.saveAccount(ctx, changed, before, account, p)
	})
}

func (p AccountPatch) applyTo(a accounts.Account) accounts.Account {
	setIfGiven(&a.Name, p.Name)
	setIfGiven(&a.Email, p.Email)
	setIfGiven(&a.Organization.Tenant, p.Tenant)
	setIfGiven(&a.Organization.ID, p.Organization)
	setIfGiven(&a.Roles, p.Roles)
	setIfGiven(&a.Disabled, p.Disabled)
	return a
}

func (a *Actor) checkAccount(ctx context.Context, account accounts.Account) error {
	if account.Organization != (orgs.Ref{}) || !a.scope(ctx).All {
		if err := a.checkChosen(ctx, "organization", account.Organization); err != nil {
			return err
		}
	}
	if len(account.Roles) == 0 && !a.unrestricted {
		return field.Errorf("roles", "choose at least one role; to shut someone out, disable the account")
	}
	return cmp.Or(a.mayGrant(account.Roles), a.c.Accounts.Check(ctx, account), a.checkColleague(ctx, account))
}

// checkNotLast keeps peers from leaving the deployment, a state, a district or a sandbox with
// nobody in charge. Someone above may, since they can appoint another.
func (a *Actor) checkNotLast(ctx context.Context, before, after accounts.Account) error {
	ranks := []roles.Admin{roles.Operator, roles.StateAdmin, roles.DistrictAdmin, roles.SandboxAdmin}
	for i, role := range ranks {
		kept := after.Holds(role) && after.Organization == before.Organization
		if a.unrestricted || !before.Holds(role) || kept || slices.ContainsFunc(ranks[:i], a.account.Holds) {
			continue
		}
		peers, err := a.c.Accounts.List(ctx, accounts.Filter{Scope: a.scope(ctx), Role: role}, db.Everything)
		if err != nil {
			return err
		}
		if !slices.ContainsFunc(peers.Items, func(p accounts.Account) bool {
			return p.ID != before.ID && p.Holds(role) && p.Organization == before.Organization
		}) {
			return refusal.Conflict.Because("%s is the last %s here. Appoint another first.", before.Name, role)
		}
	}
	return nil
}

func (a *Actor) saveAccount(ctx context.Context, action string, before AccountDetail, account accounts.Account, p AccountPatch) error {
	account.Roles = accounts.InOrder(account.Roles)
	changes := audit.Diff(before.Account, account)
	password, err := a.newPassword(ctx, account.Username, p.Password)
	if err != nil {
		return err
	}
	if password != "" {
		changes = append(changes, audit.Hidden("password"))
	}
	resetTOTP := p.ResetTOTP && before.TOTP.Enrolled
	if resetTOTP {
		changes = append(changes, audit.Change{Field: "totp", Before: "true", After: "false"})
	}
	sshKeys, keyChanges, err := a.declaredSSHKeys(ctx, before.ID, p.SSHKeys)
	if err != nil {
		return err
	}
	changes = append(changes, keyChanges...)
	stopsTesting, err := a.stopsTesting(ctx, before.Account, account)
	if err != nil {
		return err
	}

	return a.commit(ctx, action, aboutAccount(account), changes, func() error {
		if a.dryRun {
			return nil
		}
		err := a.c.Accounts.Save(ctx, account)
		if err == nil && password != "" {
			err = a.c.Accounts.SetPassword(ctx, account.Username, password)
		}
		if err == nil && resetTOTP {
			err = a.c.Credentials.RemoveFactor(ctx, account.ID)
		}
		// Otherwise undoing the change would bring an intruder back, or an impersonation.
		if err == nil && action != created && (password != "" || resetTOTP || account.Disabled || stopsTesting) {
			err = a.c.Credentials.RevokeAccess(ctx, account.ID)
		}
		if err == nil && p.SSHKeys != nil {
			err = a.saveDeclaredSSHKeys(ctx, account.Username, sshKeys)
		}
		if err != nil || action == created {
			return err
		}
		// A link is for the account as it was, and went to the address that it had.
		return a.c.Credentials.RevokeLinks(ctx, account.ID)
	})
}

// stopsTesting reports whether a change ends an account's time as a developer in its sandbox.
func (a *Actor) stopsTesting(ctx context.Context, before, after accounts.Account) (bool, error) {
	inSandbox, err := a.c.Orgs.IsSandbox(ctx, before.Organization.Tenant)
	return inSandbox && before.Holds(roles.Developer) && (!after.Holds(roles.Developer) || after.Organization != before.Organization), err
}

// newPassword returns the password given, or "" if there is none or the account already has it.
func (a *Actor) newPassword(ctx context.Context, username string, given *string) (string, error) {
	if given == nil {
		return "", nil
	}
	if err := accounts.CheckPassword(*given); err != nil {
		return "", err
	}
	if same, err := a.c.Accounts.HasPassword(ctx, username, *given); same || err != nil {
		return "", err
	}
	return *given, nil
}

// AccountLosses says what deleting an account would take with it.
func (a *Actor) AccountLosses(ctx context.Context, username string) ([]Loss, error) {
	account, err := a.managedOther(ctx, username)
	if err != nil {
		return nil, err
	}
	var l losses
	tokens, err := a.c.Credentials.Tokens(ctx, account.ID, db.Everything)
	l.of("API tokens")(len(tokens.Items), err)
	l.of("SSH keys")(count(a.c.Credentials.SSHKeys(ctx, account.ID)))
	owned, err := a.c.Apps.List(ctx, apps.Filter{Developer: account.Username}, db.Everything)
	l.of("ownerships of apps (the apps go on working)")(len(owned.Items), err)
	return l.list, l.err
}

// DeleteAccount removes another's account, with its credentials.
func (a *Actor) DeleteAccount(ctx context.Context, username string) error {
	return a.change(ctx, func(ctx context.Context) error {
		account, err := a.managedOther(ctx, username)
		if err != nil {
			return err
		}
		if err := a.checkNotLast(ctx, account.Account, accounts.Account{}); err != nil {
			return err
		}
		return a.removeAccount(ctx, account.Account)
	})
}

func (a *Actor) removeAccount(ctx context.Context, account accounts.Account) error {
	owned, err := a.c.Apps.List(ctx, apps.Filter{Developer: account.Username}, db.Everything)
	if err != nil {
		return err
	}
	for _, app := range owned.Items {
		orphan := app
		orphan.Developer = ""
		if err := a.saveApp(ctx, changed, app, orphan); err != nil {
			return err
		}
	}
	if err := a.c.Credentials.Delete(ctx, account.ID); err != nil {
		return err
	}
	if err := a.record(ctx, deleted, aboutAccount(account), audit.Diff(account, accounts.Account{})...); err != nil {
		return err
	}
	return a.c.Accounts.Delete(ctx, account.Username)
}

// SignOutAccount ends all of an account's sessions, and revokes its API tokens and SSH keys.
func (a *Actor) SignOutAccount(ctx context.Context, username string) error {
	return a.change(ctx, func(ctx context.Context) error {
		account, err := a.managedAccount(ctx, username)
		if err != nil {
			return err
		}
		return a.commit(ctx, "ended the sessions of", aboutAccount(account.Account), nil, func() error { return a.c.Credentials.RevokeAccess(ctx, account.ID) })
	})
}

// ResetTOTP removes the second factor of someone who has lost theirs.
func (a *Actor) ResetTOTP(ctx context.Context, username string) error {
	return a.change(ctx, func(ctx context.Context) error {
		account, err := a.managedOther(ctx, username)
		if err != nil {
			return err
		}
		return a.saveAccount(ctx, changed, account, account.Account, AccountPatch{ResetTOTP: true})
	})
}
