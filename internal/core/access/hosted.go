package access

import (
	"context"
	"errors"

	"github.com/hallpass-sso/hallpass/internal/platform/db"
	"github.com/hallpass-sso/hallpass/internal/platform/refusal"
	"github.com/hallpass-sso/hallpass/internal/registry/accounts"
	"github.com/hallpass-sso/hallpass/internal/registry/identity"
	"github.com/hallpass-sso/hallpass/internal/registry/orgs"
)

// Account returns a hosted account as it is now, if it may act at all. It is never cached, so
// that disabling an account or taking a role away holds at once on every node.
func (a *Access) Account(ctx context.Context, owner accounts.Owner) (accounts.Account, error) {
	account, err := a.Accounts.Get(ctx, owner.Username)
	switch {
	case errors.Is(err, db.ErrNotFound) || (err == nil && account.ID != owner.ID):
		return accounts.Account{}, refusal.AccountClosed.Because("the account is deleted")
	case err != nil:
	case account.Disabled:
		err = refusal.AccountClosed.Because("the account is disabled")
	case len(account.Roles) == 0:
		err = refusal.NoRoleGroup.Because("the account has no administrative role")
	default:
		account.Sandbox, err = a.sandboxOf(ctx, account.Organization)
	}
	if err != nil {
		return accounts.Account{}, account.Refuse(err)
	}
	return account, nil
}

// sandboxOf refuses an organization that is not active, and returns its sandbox if it is in one.
func (a *Access) sandboxOf(ctx context.Context, org orgs.Ref) (sandbox string, err error) {
	if err := a.checkActive(ctx, org); err != nil {
		return "", err
	}
	if is, err := a.Orgs.IsSandbox(ctx, org.Tenant); !is {
		return "", err
	}
	return org.Tenant, nil
}

// Token returns a live API token and its owner's account.
func (a *Access) Token(ctx context.Context, raw string) (accounts.Token, accounts.Account, error) {
	token, err := a.Credentials.Token(ctx, raw)
	if err != nil {
		return token, accounts.Account{}, err
	}
	account, err := a.forProgram(ctx, token.Owner)
	return token, account, err
}

// forProgram is [Access.Account] for the owner of an API token or an SSH key. Where a second factor
// is required, those work only once their owner has one.
func (a *Access) forProgram(ctx context.Context, owner accounts.Owner) (accounts.Account, error) {
	account, err := a.Account(ctx, owner)
	if err != nil {
		return account, err
	}
	factor, err := a.Credentials.FactorStatus(ctx, account.ID)
	if err == nil {
		err = a.checkSecondFactor(ctx, factor.Enrolled)
	}
	if err != nil {
		return accounts.Account{}, account.Refuse(err)
	}
	return account, nil
}

func (a *Access) checkSecondFactor(ctx context.Context, has bool) error {
	settings, err := a.Settings.Get(ctx)
	if err == nil && settings.RequireTOTP && !has {
		return refusal.SecondFactorRequired.Because("the operator requires a second factor, and there was none")
	}
	return err
}

// InEpoch is [Access.Account] for an account that has not been signed out everywhere since it had this epoch.
func (a *Access) InEpoch(ctx context.Context, owner accounts.Owner, epoch int64) (accounts.Account, error) {
	account, err := a.Account(ctx, owner)
	if err != nil {
		return account, err
	}
	current, err := a.Credentials.Epoch(ctx, owner.ID)
	if err == nil && current != epoch {
		err = account.Refuse(refusal.CredentialsChanged.Because("the account has been signed out everywhere since this login"))
	}
	return account, err
}

// SignedIn is [Access.InEpoch] for a finished login, which also needs any second factor that is required.
func (a *Access) SignedIn(ctx context.Context, username string, login identity.Account) (accounts.Account, error) {
	account, err := a.InEpoch(ctx, accounts.Owner{ID: login.ID, Username: username}, login.Epoch)
	if err != nil {
		return account, err
	}
	return account, a.checkSecondFactor(ctx, login.SecondFactor)
}

func (a *Access) admitHosted(ctx context.Context, g *Grant) (err error) {
	if g.Account, err = a.SignedIn(ctx, g.Identity.UserID, g.Identity.Account); err != nil {
		return err
	}
	g.Organization, g.Rights = g.Account.Organization, g.Account.Rights()
	for _, role := range g.Account.Roles {
		g.Roles = append(g.Roles, string(role))
	}
	return nil
}
