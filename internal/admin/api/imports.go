package api

import (
	"context"

	"github.com/hallpass-sso/hallpass/internal/admin"
	"github.com/hallpass-sso/hallpass/internal/platform/db"
	"github.com/hallpass-sso/hallpass/internal/roster/imports"
)

func (r routes) imports() {
	query(r, "GET /imports", "List imports", func(ctx context.Context, a *admin.Actor, in *listIn) (db.Page[imports.Import], error) {
		return a.Imports(ctx, false, in.Query)
	})
	query(r, "GET /imports/{id}", "Get an import and its report", func(ctx context.Context, a *admin.Actor, in *ByID) (admin.ImportDetail, error) {
		return a.Import(ctx, in.ID)
	})
	command(r, "POST /imports/{id}/confirm", "Run a previewed or held import", func(ctx context.Context, a *admin.Actor, in *ByID) error {
		return a.ConfirmImport(ctx, in.ID)
	})
	command(r, "POST /imports/{id}/preview", "Preview an upload again", func(ctx context.Context, a *admin.Actor, in *patchIn[admin.ImportChoices]) error {
		return a.PreviewImportAgain(ctx, in.ID, in.Body)
	})
}
