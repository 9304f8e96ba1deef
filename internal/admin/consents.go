package admin

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/hallpass-sso/hallpass/internal/platform/db"
	"github.com/hallpass-sso/hallpass/internal/platform/refusal"
	"github.com/hallpass-sso/hallpass/internal/registry/apps"
	"github.com/hallpass-sso/hallpass/internal/registry/audit"
	"github.com/hallpass-sso/hallpass/internal/registry/orgs"
	"github.com/hallpass-sso/hallpass/roles"
)

var viewApprovals = []roles.Right{roles.ApproveApps, roles.ApproveDelegatedApps}

// Reaches lists the organizations for which a developer can enable their app.
func (a *Actor) Reaches(ctx context.Context, clientID string, q db.Query) (db.Page[apps.Reach], error) {
	if err := a.checkMayEnable(ctx, clientID); err != nil {
		return db.Page[apps.Reach]{}, err
	}
	return a.c.Apps.Reaches(ctx, clientID, q)
}

// checkMayEnable checks that an app is the actor's, and approved. Only then may they see other tenants' organizations.
func (a *Actor) checkMayEnable(ctx context.Context, clientID string) error {
	app, err := a.ownApp(ctx, clientID)
	if err == nil && app.Sandbox != "" {
		err = refusal.Conflict.Because("A sandbox's app exists only there, and needs no enabling.")
	}
	if err == nil && app.Status != apps.Approved {
		err = refusal.Conflict.Because("An app can be enabled once the operator has approved it.")
	}
	return err
}

// Enable offers an app of the actor's to an organization and all below it, or takes the offer back.
func (a *Actor) Enable(ctx context.Context, p apps.Pair, enabled bool) error {
	return a.change(ctx, func(ctx context.Context) error {
		if !a.unrestricted {
			if err := a.checkMayEnable(ctx, p.App); err != nil {
				return err
			}
			if _, err := a.c.Orgs.Get(ctx, p.Organization); err != nil {
				return notFound("organization "+p.Organization.String(), err)
			}
		}
		return a.setConsent(ctx, apps.Enablement, p, enabled)
	})
}

// Offers lists the apps that an organization has approved, or could.
func (a *Actor) Offers(ctx context.Context, ref orgs.Ref, q db.Query) (db.Page[apps.Offer], error) {
	if _, err := a.organization(ctx, ref, viewApprovals...); err != nil {
		return db.Page[apps.Offer]{}, err
	}
	return a.c.Apps.Offers(ctx, ref, q)
}

// MayApprove says why the actor cannot approve apps for an organization, or cannot withdraw
// approvals there. It returns nil if they can.
func (a *Actor) MayApprove(ctx context.Context, ref orgs.Ref, approved bool) error {
	if _, err := a.organization(ctx, ref, viewApprovals...); err != nil || a.unrestricted {
		return err
	}
	lineage, err := a.c.Orgs.Lineage(ctx, ref)
	if err != nil {
		return err
	}
	if i := slices.IndexFunc(lineage, func(o orgs.Organization) bool { return o.Type == orgs.District }); i >= 0 {
		switch district := lineage[i]; {
		case district.Delegated && !a.May(roles.ApproveDelegatedApps):
			return refusal.Conflict.Because("%s has delegated its approvals to the state. Take them back first.", district.Name)
		case !district.Delegated && !a.May(roles.ApproveApps):
			return refusal.Conflict.Because("%s makes its own approvals, unless it delegates them.", district.Name)
		}
		return nil
	}
	if !approved {
		return nil
	}
	// An approval up here holds for every district below, so each must have delegated.
	districts, err := a.c.Orgs.List(ctx, orgs.Below(ref), orgs.District, db.Everything)
	if i := slices.IndexFunc(districts.Items, func(o orgs.Organization) bool { return !o.Delegated }); i >= 0 {
		return refusal.Conflict.Because("An approval here would hold for %s too, which makes its own approvals.", districts.Items[i].Name)
	}
	return err
}

// Approve lets an app sign in the people of an organization and all below it, or withdraws that.
func (a *Actor) Approve(ctx context.Context, p apps.Pair, approved bool) error {
	return a.change(ctx, func(ctx context.Context) error {
		if !a.unrestricted {
			if err := cmp.Or(a.MayApprove(ctx, p.Organization, approved), a.checkApproval(ctx, p, approved)); err != nil {
				return err
			}
		}
		return a.setConsent(ctx, apps.Approval, p, approved)
	})
}

// checkApproval refuses to approve an app that is not on offer, and to seem to withdraw an
// approval that comes from above.
func (a *Actor) checkApproval(ctx context.Context, p apps.Pair, approved bool) error {
	if !approved {
		own, err := a.c.Apps.HasConsent(ctx, apps.Approval, p)
		holding, holdingErr := a.c.Apps.Consented(ctx, apps.Approval, p.Organization)
		if err = cmp.Or(err, holdingErr); err == nil && !own && slices.Contains(holding, p.App) {
			return refusal.Conflict.Because("This app was approved higher up, and only there can that be withdrawn.")
		}
		return err
	}
	app, err := a.c.Apps.Get(ctx, p.App)
	if err == nil {
		err = a.c.Access.CheckOffered(ctx, p.Organization, app)
	}
	if err != nil && !refusal.Undecided(err) {
		return notFound("app "+p.App, db.ErrNotFound)
	}
	return err
}

func (a *Actor) setConsent(ctx context.Context, kind apps.Consent, p apps.Pair, wanted bool) error {
	given, err := a.c.Apps.HasConsent(ctx, kind, p)
	if err != nil || given == wanted {
		return err
	}
	action, write := created, a.c.Apps.Give
	if !wanted {
		action, write = deleted, a.c.Apps.Withdraw
	}
	return a.commit(ctx, action, aboutConsent(kind, p), nil, func() error { return write(ctx, kind, p) })
}

var consentTargets = map[apps.Consent]string{apps.Enablement: "enablement of %s for %s", apps.Approval: "approval of %s by %s"}

func aboutConsent(kind apps.Consent, p apps.Pair) audit.Event {
	return audit.Event{Target: fmt.Sprintf(consentTargets[kind], p.App, p.Organization), Organization: p.Organization, App: p.App}
}

// recordLostConsents tells each organization's audit of the consents that a deletion takes from it.
func (a *Actor) recordLostConsents(ctx context.Context, scope orgs.Scope, app string) error {
	for kind := range consentTargets {
		lost, err := a.c.Apps.Consents(ctx, kind, scope, app)
		for _, p := range lost {
			err = cmp.Or(err, a.record(ctx, deleted, aboutConsent(kind, p)))
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// Delegate hands a district's approvals to the state, or takes them back.
func (a *Actor) Delegate(ctx context.Context, ref orgs.Ref, delegated bool) error {
	return a.change(ctx, func(ctx context.Context) error {
		before, err := a.organization(ctx, ref, roles.ApproveApps)
		if err != nil {
			return err
		}
		o := before
		o.Delegated = delegated
		return a.saveOrganization(ctx, changed, before, o)
	})
}
