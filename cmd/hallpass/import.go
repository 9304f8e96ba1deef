package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"time"

	"github.com/schollz/progressbar/v3"
	"golang.org/x/term"

	"github.com/hallpass-sso/hallpass/internal/registry/orgs"
	"github.com/hallpass-sso/hallpass/internal/roster"
	"github.com/hallpass-sso/hallpass/internal/roster/archive"
	"github.com/hallpass-sso/hallpass/internal/roster/imports"
)

type importCommand struct {
	storageFlags
	File            string            `arg:"" help:"An Ed-Fi or OneRoster export: a zip, or a folder."`
	Tenant          string            `required:"" placeholder:"ID" help:"The tenant to import into."`
	Organization    string            `placeholder:"ID" help:"Write only within this organization."`
	DryRun          bool              `help:"Report what would change, and change nothing."`
	ConfirmRemovals bool              `help:"Remove what a full export no longer has, however much that is."`
	Dates           imports.DateOrder `enum:",month-first,day-first" default:"" placeholder:"ORDER" help:"How to read 03/04/2026, if the file does not show it: month-first or day-first."`
	JSON            bool              `name:"json" help:"Print the report as JSON."`
}

func (c *importCommand) Run(ctx context.Context) error {
	stores, err := c.openExisting(ctx)
	if err != nil {
		return err
	}
	defer stores.Close()
	file, err := os.Open(c.File)
	if err != nil {
		return err
	}
	defer file.Close()

	options := imports.Options{Preview: c.DryRun, Confirmed: c.ConfirmRemovals, Dates: c.Dates}
	into := orgs.Ref{Tenant: c.Tenant, ID: c.Organization}
	finish := func() {}
	actor := stores.AdminForCommand(nil).CommandLine(nil)
	report, err := actor.ImportNow(ctx, into, filepath.Base(c.File), options, func(limits archive.Limits) (*archive.Archive, error) {
		export, err := openExport(file, limits)
		if err == nil && term.IsTerminal(int(os.Stderr.Fd())) {
			finish = showProgress(export)
		}
		return export, err
	})
	finish()
	if err != nil {
		return err
	}
	return c.print(report)
}

// showProgress draws a bar while the export is read. Its errors are dropped, since it is only a picture.
func showProgress(export *archive.Archive) (finish func()) {
	bar := progressbar.NewOptions64(export.Size(), progressbar.OptionSetWriter(os.Stderr), progressbar.OptionSetDescription("Importing"),
		progressbar.OptionThrottle(100*time.Millisecond), progressbar.OptionClearOnFinish())
	export.Progress = func(n int64) { _ = bar.Add64(n) }
	return func() { _ = bar.Finish() }
}

func openExport(file *os.File, limits archive.Limits) (*archive.Archive, error) {
	info, err := file.Stat()
	if err != nil {
		return nil, err
	}
	if info.IsDir() {
		return archive.Folder(os.DirFS(file.Name()), limits)
	}
	return archive.Zip(file, info.Size(), limits)
}

func (c *importCommand) print(report roster.Report) error {
	if !c.JSON {
		fmt.Print(report.Text())
	} else if err := json.NewEncoder(os.Stdout).Encode(report); err != nil {
		return err
	}
	switch {
	case report.Refused:
		return fmt.Errorf("%s was refused, and nothing was changed: %w", c.File, &report.Errors[0])
	case report.Held:
		return errors.New("it was held, and nothing missing was removed; if the export is right, run this again with --confirm-removals")
	case report.Failed > 0:
		return fmt.Errorf("failed rows: %d", report.Failed)
	}
	return nil
}
