package admin

import (
	"context"
	"errors"

	"github.com/hallpass-sso/hallpass/internal/platform/db"
	"github.com/hallpass-sso/hallpass/internal/registry/audit"
	"github.com/hallpass-sso/hallpass/roles"
)

func (a *Actor) auditView(ctx context.Context) (audit.View, error) {
	return audit.View{Scope: a.s.Orgs.ForList(ctx, a.scope()), OnlyRefusedLogins: !a.May(roles.ViewAudit)}, a.need(watchLogins...)
}

// Events lists the audit as far as the actor may see it.
func (a *Actor) Events(ctx context.Context, f audit.Filter, q db.Query) (db.Page[audit.Event], error) {
	view, err := a.auditView(ctx)
	if err != nil {
		return db.Page[audit.Event]{}, err
	}
	return a.s.Audit.List(ctx, view, f, q)
}

// Event returns the one with a reference.
func (a *Actor) Event(ctx context.Context, reference string) (audit.Event, error) {
	page, err := a.Events(ctx, audit.Filter{Reference: reference}, db.Query{Limit: 1})
	if err == nil && len(page.Items) == 0 {
		err = missing("event "+reference, db.ErrNotFound)
	}
	if err != nil {
		return audit.Event{}, err
	}
	return page.Items[0], nil
}

// EventsCSV is [Actor.Events] as a file.
func (a *Actor) EventsCSV(ctx context.Context, f audit.Filter, search string) ([]byte, error) {
	view, err := a.auditView(ctx)
	if err != nil {
		return nil, err
	}
	return a.s.Audit.CSV(ctx, view, f, search)
}

// Sweep is the job of deleting what has been kept for its time.
type Sweep struct{}

// Kind names the job.
func (Sweep) Kind() string { return "sweep" }

// Sweep does the job.
func (s *Service) Sweep(ctx context.Context, _ Sweep) error {
	current, err := s.Settings.Get(ctx)
	if err != nil {
		return err
	}
	return errors.Join(s.Audit.Sweep(ctx, s.Clock.Now().AddDate(0, 0, -current.AuditDays)),
		s.People.Sweep(ctx), s.Credentials.Sweep(ctx), s.Signups.Sweep(ctx), s.Traces.Sweep(ctx), s.Imports.Sweep(ctx), s.Usage.Sweep(ctx))
}
