package admin

import (
	"cmp"
	"context"
	"slices"

	"github.com/hallpass-sso/hallpass/internal/registry/audit"
	"github.com/hallpass-sso/hallpass/internal/registry/orgs"
	"github.com/hallpass-sso/hallpass/internal/roster/imports"
	"github.com/hallpass-sso/hallpass/internal/roster/sample"
)

// ImportChoices overrules an import's guesses. What is left empty is worked out from the export.
type ImportChoices struct {
	Format   string            `json:"format,omitempty" doc:"Such as oneroster or edfi."`
	Encoding string            `json:"encoding,omitempty" doc:"Of the files that are neither UTF-8 nor UTF-16."`
	Dates    imports.DateOrder `json:"dates,omitempty" doc:"month-first or day-first."`
	Mode     imports.Mode      `json:"mode,omitempty" doc:"full or delta."`
	District string            `json:"district,omitempty" doc:"The organization whose export it is."`
}

// Choices returns those with which the import was read.
func (d ImportDetail) Choices() ImportChoices {
	o := d.Options
	return ImportChoices{Format: o.Format, Encoding: o.Encoding, Dates: o.Dates, Mode: o.Mode, District: o.District}
}

func (c ImportChoices) applyTo(o imports.Options) imports.Options {
	o.Format, o.Encoding, o.Dates, o.Mode, o.District = c.Format, c.Encoding, c.Dates, c.Mode, c.District
	return o
}

// BeginUpload starts an upload into the actor's organization, to be previewed.
func (a *Actor) BeginUpload(ctx context.Context, name string) (*imports.Upload, error) {
	if err := a.needImport(); err != nil {
		return nil, err
	}
	return a.c.Imports.Begin(ctx, imports.Import{
		Organization: a.account.Organization, Owner: a.account.ID, Author: a.account.Username, Via: a.via, Name: name, Options: imports.Options{Preview: true},
	})
}

// SubmitUpload queues an upload from [Actor.BeginUpload].
func (a *Actor) SubmitUpload(ctx context.Context, u *imports.Upload, c ImportChoices) error {
	u.Options = c.applyTo(u.Options)
	if err := a.c.Imports.CheckFor(ctx, u.Organization, u.Options); err != nil {
		return err
	}
	return u.Submit()
}

// PreviewImportAgain has a kept upload read once more. The choices replace all the earlier ones.
func (a *Actor) PreviewImportAgain(ctx context.Context, id string, c ImportChoices) error {
	if err := a.needImport(); err != nil {
		return err
	}
	return a.c.DB.Transact(ctx, func(ctx context.Context) error {
		d, err := a.Import(ctx, id)
		if err != nil {
			return err
		}
		o := c.applyTo(d.Options)
		if err := a.c.Imports.CheckFor(ctx, d.Organization, o); err != nil {
			return err
		}
		if err := a.c.Imports.PreviewAgain(ctx, id, o); err != nil {
			return err
		}
		return a.record(ctx, "previewed", audit.Event{Target: "import " + id, Organization: d.Organization, Changes: audit.Diff(d.Choices(), c)})
	})
}

// ExportSenders returns, by name, the states and districts that an export into an organization may be said to come from.
func (a *Actor) ExportSenders(ctx context.Context, into orgs.Ref) ([]orgs.Organization, error) {
	if err := cmp.Or(a.needImport(), a.checkVisible(ctx, "organization "+into.String(), into, nil)); err != nil {
		return nil, err
	}
	tree, err := a.c.Orgs.Tree(ctx, into.Tenant)
	if err != nil {
		return nil, err
	}
	var senders []orgs.Organization
	for _, id := range tree.Below(into.ID) {
		if o, ok := tree.Get(id); ok && o.Type != orgs.School {
			senders = append(senders, o)
		}
	}
	slices.SortFunc(senders, func(x, y orgs.Organization) int { return cmp.Or(cmp.Compare(x.Name, y.Name), cmp.Compare(x.ID, y.ID)) })
	return senders, nil
}

// SampleExport returns a small zip to try an import with.
func (a *Actor) SampleExport() ([]byte, error) {
	if err := a.needBrowse(); err != nil {
		return nil, err
	}
	return sample.Download(a.c.Clock.Now())
}
