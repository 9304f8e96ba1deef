package admin

import (
	"context"

	"github.com/hallpass-sso/hallpass/internal/registry/audit"
	"github.com/hallpass-sso/hallpass/internal/registry/orgs"
	"github.com/hallpass-sso/hallpass/internal/roster/imports"
)

// Inbox returns the actor's inbox, whose uploads go into their organization.
func (a *Actor) Inbox() (imports.Inbox, error) {
	sender := imports.Import{Organization: a.account.Organization, Owner: a.account.ID, Author: a.account.Username, Via: a.via}
	return a.c.Imports.Inbox(sender), a.needImport()
}

// RosterFormats returns the formats that import settings may name.
func (a *Actor) RosterFormats() []string { return a.c.Imports.FormatNames() }

// ImportSettings returns the settings of an organization whose imports the actor may see.
func (a *Actor) ImportSettings(ctx context.Context, org orgs.Ref) (imports.ImportSettings, error) {
	if err := a.needBrowse(); err != nil {
		return imports.ImportSettings{}, err
	}
	_, err := a.c.Orgs.Get(ctx, org)
	if err := a.checkVisible(ctx, "organization "+org.String(), org, err); err != nil {
		return imports.ImportSettings{}, err
	}
	return a.c.Imports.Settings(ctx, org)
}

// EditImportSettings saves what edit makes of an organization's import settings.
func (a *Actor) EditImportSettings(ctx context.Context, org orgs.Ref, edit func(*imports.ImportSettings)) error {
	return a.change(ctx, func(ctx context.Context) error {
		before, err := a.ImportSettings(ctx, org)
		if err != nil {
			return err
		}
		after := before
		edit(&after)
		about := audit.Event{Target: "import settings of " + org.String(), Organization: org}
		return a.commit(ctx, changed, about, audit.Diff(before, after), func() error { return a.c.Imports.SaveSettings(ctx, org, after) })
	})
}
