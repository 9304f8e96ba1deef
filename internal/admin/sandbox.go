package admin

import (
	"context"
	"slices"
	"strings"
	"time"

	"github.com/hallpass-sso/hallpass/internal/platform/db"
	"github.com/hallpass-sso/hallpass/internal/platform/field"
	"github.com/hallpass-sso/hallpass/internal/platform/refusal"
	"github.com/hallpass-sso/hallpass/internal/platform/secret"
	"github.com/hallpass-sso/hallpass/internal/registry/accounts"
	"github.com/hallpass-sso/hallpass/internal/registry/apps"
	"github.com/hallpass-sso/hallpass/internal/registry/audit"
	"github.com/hallpass-sso/hallpass/internal/registry/orgs"
	"github.com/hallpass-sso/hallpass/internal/roster/sample"
	"github.com/hallpass-sso/hallpass/realms"
	"github.com/hallpass-sso/hallpass/roles"
)

// CallbackRoute is a redirect URI for an app that is not written yet. Its page shows the code.
const CallbackRoute = "/admin/sandbox/callback"

// Anyone can have a sandbox, so what one can hold and send is bounded.
const (
	sandboxAccounts   = 20
	sandboxApps       = 25
	sandboxDailyLinks = 40
)

// CreateSandbox makes a tenant with a district, a realm and an owner, who has no password if that is nil.
func (s *Service) CreateSandbox(ctx context.Context, su accounts.Signup, password *string) error {
	actor := &Actor{s: s, c: s.c, account: accounts.Account{Username: su.Email}, via: "sign-up", unrestricted: true}
	tenant := orgs.Tenant{ID: "sandbox-" + strings.ToLower(secret.New()[:8]), Name: su.Name + "’s sandbox", Sandbox: true}
	district := orgs.Organization{Ref: orgs.Ref{Tenant: tenant.ID, ID: sample.Sandbox.ID}, Name: "Sandbox District", Type: orgs.District}
	realm := realms.Realm{ID: tenant.ID, Name: tenant.Name, Organization: district.Ref, SAML: realms.SAML{BuiltIn: true}, RoleGroups: roles.Defaults()}
	owner := AccountPatch{
		Name: &su.Name, Email: &su.Email, Tenant: &tenant.ID, Organization: &district.ID,
		Roles: &[]roles.Admin{roles.SandboxAdmin, roles.Developer}, Password: password,
	}
	accepted := audit.Event{Target: "the terms", Organization: district.Ref, Detail: strings.TrimSpace(su.Asked.UTC().Format(time.RFC3339) + " " + su.Terms)}

	return s.c.DB.Change(ctx, func(ctx context.Context) error {
		db.AfterCommit(ctx, func(ctx context.Context) error { return s.LoadSampleRoster(ctx, tenant.ID, sample.Sandbox) })
		_, taken := s.c.Orgs.Tenant(ctx, tenant.ID)
		for _, step := range []func() error{
			func() error { return checkUnused("id", tenant.ID, taken) },
			func() error { return actor.freeEmail(ctx, su.Email) },
			func() error { return s.c.Signups.Delete(ctx, su.Email) },
			func() error { return actor.record(ctx, "accepted", accepted) },
			func() error { return actor.saveTenant(ctx, created, orgs.Tenant{}, tenant) },
			func() error { return actor.saveOrganization(ctx, created, orgs.Organization{}, district) },
			func() error { return actor.saveRealm(ctx, created, realms.Realm{}, realm) },
			func() error { return actor.CreateAccount(ctx, su.Email, owner) },
			func() error { return s.startFirstEpoch(ctx, su.Email) },
		} {
			if err := step(); err != nil {
				return err
			}
		}
		return nil
	})
}

// freeEmail frees an address for a new owner.
func (a *Actor) freeEmail(ctx context.Context, email string) error {
	invited, err := a.s.checkEmailFree(ctx, email)
	if invited == nil || err != nil {
		return err
	}
	return a.removeAccount(ctx, *invited)
}

func (s *Service) startFirstEpoch(ctx context.Context, username string) error {
	account, err := s.c.Accounts.Get(ctx, username)
	if err != nil {
		return err
	}
	return s.c.Credentials.RevokeAccess(ctx, account.ID)
}

// Sandbox is a sandbox as its developers see it.
type Sandbox struct {
	ID           string `json:"id" doc:"The claims tenant and realm."`
	Name         string `json:"name"`
	Organization string `json:"organization"`
}

func (a *Actor) sandboxRealm(ctx context.Context) (realms.Realm, error) {
	if !a.account.MayImpersonate() {
		return realms.Realm{}, refusal.Forbidden.Because("it takes an Application Developer in a sandbox")
	}
	return a.realm(ctx, a.account.Sandbox, roles.ManageRoleGroups)
}

// Sandbox returns the actor's sandbox.
func (a *Actor) Sandbox(ctx context.Context) (Sandbox, error) {
	r, err := a.sandboxRealm(ctx)
	return Sandbox{r.ID, r.Name, r.Organization.ID}, err
}

// ResetSandbox restores the default role groups and roster, and forgets everyone who was impersonated,
// with their sessions and tokens. Accounts stay, and so do apps unless they are to go.
func (a *Actor) ResetSandbox(ctx context.Context, deleteApps bool) error {
	return a.change(ctx, func(ctx context.Context) error {
		r, err := a.sandboxRealm(ctx)
		if err != nil {
			return err
		}
		if err := a.record(ctx, "reset", audit.Event{Target: "sandbox " + r.ID, Organization: r.Organization, Realm: r.ID}); err != nil {
			return err
		}
		if err := a.saveRealm(ctx, changed, r, RealmPatch{RoleGroups: new(roles.Defaults())}.applyTo(r)); err != nil {
			return err
		}
		if deleteApps {
			if err := a.deleteSandboxApps(ctx, r.ID); err != nil {
				return err
			}
		}
		db.AfterCommit(ctx, func(ctx context.Context) error { return a.s.LoadSampleRoster(ctx, r.ID, sample.Sandbox) })
		// This comes last, since it cannot be rolled back.
		sessions, err := a.c.RecentLogins.DeleteRealm(ctx, r.ID)
		for i := 0; i < len(sessions) && err == nil; i++ {
			err = a.c.Runtime.Sessions.Revoke(ctx, sessions[i])
		}
		return err
	})
}

// appsIn returns a sandbox's apps. Any other tenant has none, and nor has "".
func (s *Service) appsIn(ctx context.Context, tenant string) ([]apps.App, error) {
	if tenant == "" {
		return nil, nil
	}
	page, err := s.c.Apps.List(ctx, apps.Filter{Sandbox: tenant}, db.Everything)
	return page.Items, err
}

func (a *Actor) deleteSandboxApps(ctx context.Context, tenant string) error {
	all, err := a.s.appsIn(ctx, tenant)
	for i := 0; i < len(all) && err == nil; i++ {
		err = a.removeApp(ctx, all[i])
	}
	return err
}

func (a *Actor) checkRoomForApp(ctx context.Context) error {
	all, err := a.s.appsIn(ctx, a.account.Sandbox)
	if len(all) >= sandboxApps {
		return refusal.Conflict.Because("A sandbox holds at most %d apps. Delete one first.", sandboxApps)
	}
	return err
}

// checkColleague holds an account in a sandbox to the sandbox's roles, and to a user name that
// is its address. Otherwise a stranger could take a name, and receive its owner's mail.
func (a *Actor) checkColleague(ctx context.Context, account accounts.Account) error {
	tenant := account.Organization.Tenant
	if is, err := a.c.Orgs.IsSandbox(ctx, tenant); !is {
		return err
	}
	allowed := roles.Grantable([]roles.Admin{roles.SandboxAdmin})
	if slices.ContainsFunc(account.Roles, func(r roles.Admin) bool { return !slices.Contains(allowed, r) }) {
		return field.Errorf("roles", "a sandbox has only the roles %q", allowed)
	}
	if accounts.Canonical(account.Email) != account.Username {
		return field.Errorf("email", "must be the same as the user name, in a sandbox")
	}
	colleagues, err := a.c.Accounts.List(ctx, accounts.Filter{Scope: orgs.InTenant(tenant)}, db.Everything)
	if account.ID == "" && len(colleagues.Items) >= sandboxAccounts {
		return refusal.Conflict.Because("A sandbox holds at most %d accounts. Delete one first.", sandboxAccounts)
	}
	return err
}

// countLink keeps a sandbox's invitations from serving as a relay for unwanted mail.
func (a *Actor) countLink(ctx context.Context) error {
	if a.account.Sandbox == "" {
		return nil
	}
	n, err := a.c.Runtime.KV.Add(ctx, "links:"+a.account.Sandbox, 1, 24*time.Hour)
	if n > sandboxDailyLinks {
		return refusal.Conflict.Because("A sandbox can send %d links a day. Try again tomorrow.", sandboxDailyLinks)
	}
	return err
}
