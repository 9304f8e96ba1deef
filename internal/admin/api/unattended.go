package api

import (
	"context"

	"github.com/hallpass-sso/hallpass/internal/admin"
	"github.com/hallpass-sso/hallpass/internal/platform/db"
	"github.com/hallpass-sso/hallpass/internal/roster/imports"
)

type importSettingsIn struct {
	ByOrganization
	Body imports.ImportSettings
}

func (r routes) unattendedImports() {
	query(r, "GET /import-alerts", "List import alerts", func(ctx context.Context, a *admin.Actor, _ *struct{}) (db.Page[imports.Alert], error) {
		return whole(a.ImportAlerts(ctx))
	})
	const path = organizationPath + "/import-settings"
	query(r, "GET "+path, "Get an organization's import settings", func(ctx context.Context, a *admin.Actor, in *ByOrganization) (imports.ImportSettings, error) {
		return a.ImportSettings(ctx, in.ref())
	})
	command(r, "PUT "+path, "Replace an organization's import settings", func(ctx context.Context, a *admin.Actor, in *importSettingsIn) error {
		return a.EditImportSettings(ctx, in.ref(), func(s *imports.ImportSettings) { *s = in.Body })
	})
}
