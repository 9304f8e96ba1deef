package demo

import (
	"context"

	"github.com/hallpass-sso/hallpass/internal/admin"
	"github.com/hallpass-sso/hallpass/internal/registry/accounts"
)

// A deployment is in one mode for good, so the sandbox is a second gateway, below this path.
const sandboxPath = "/sandbox"

// Developer is the user name of the sandbox's ready account.
const Developer = "dev@example.org"

var sandboxApp = sampleApp{"homework", "Homework Helper"}

// furnishSandbox does what a developer would: it signs up, registers an app and makes its secret.
func (d *Demo) furnishSandbox(ctx context.Context) error {
	s := d.sandbox.Admin
	if err := s.FoundSandbox(ctx, accounts.Signup{Name: "Dara Voss", Email: Developer, Asked: s.Clock.Now()}, new(Password)); err != nil {
		return err
	}
	account, err := s.Accounts.Get(ctx, Developer)
	if err == nil {
		account, err = s.Access.Account(ctx, accounts.Owner{ID: account.ID, Username: account.Username})
	}
	if err != nil {
		return err
	}
	developer, home := s.InConsole(account), d.site.URL(sandboxApp.path())
	clientID, err := developer.RegisterApp(ctx, false, admin.AppPatch{
		Name: &sandboxApp.Name, URL: &home, RedirectURIs: &[]string{home + "callback", s.Site.URL(admin.CallbackRoute)},
	})
	if err != nil {
		return err
	}
	appSecret, err := developer.NewSecret(ctx, clientID, 0)
	sandboxApp.mount(d, s.Site, clientID, appSecret)
	return err
}
