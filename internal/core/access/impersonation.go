package access

import (
	"context"

	"github.com/hallpass-sso/hallpass/internal/platform/refusal"
	"github.com/hallpass-sso/hallpass/internal/registry/apps"
	"github.com/hallpass-sso/hallpass/internal/registry/orgs"
)

// checkImpersonator lets a made-up person exist only in a sandbox's realm, and only for as long
// as the developer behind them could sign in there. Their rights then come from role groups,
// like anyone's, and so are never administrative.
func (a *Access) checkImpersonator(ctx context.Context, g Grant) error {
	by := g.Identity.Impersonator
	if !g.Identity.Impersonated() && !g.Realm.SAML.BuiltIn {
		return nil
	}
	developer, err := a.SignedIn(ctx, by.Username, by.Account)
	if err == nil && (!developer.MayImpersonate() || developer.Sandbox != g.Realm.ID) {
		return refusal.NotDeveloper.Because("%s is not an Application Developer of the sandbox %q", by.Username, g.Realm.ID)
	}
	return err
}

// checkSameSandbox is all that a sandbox's app asks of an organization.
func checkSameSandbox(org orgs.Ref, app apps.App) error {
	if org.Tenant != app.Sandbox {
		return refusal.OtherSandbox.Because("app %q belongs to a sandbox, and tenant %q is not that one", app.ClientID, org.Tenant)
	}
	return nil
}
