package admin

import (
	"context"
	"net/http"
	"time"

	"github.com/hallpass-sso/hallpass/internal/platform/db"
	"github.com/hallpass-sso/hallpass/internal/platform/refusal"
	"github.com/hallpass-sso/hallpass/internal/registry/audit"
	"github.com/hallpass-sso/hallpass/internal/registry/orgs"
)

// Failure is a refusal that concerned an app, as its developer sees it.
type Failure struct {
	At        time.Time `json:"at"`
	Reference string    `json:"reference"`
	Cause     string    `json:"cause"`
	Meaning   string    `json:"meaning"`
	Detail    string    `json:"detail" doc:"Left out where it could say something of a real person."`
}

// Failures lists the refusals that concerned an app of the actor's, the newest first.
func (a *Actor) Failures(ctx context.Context, clientID string, q db.Query) (db.Page[Failure], error) {
	app, err := a.ownApp(ctx, clientID)
	if err != nil {
		return db.Page[Failure]{}, err
	}
	q.Search = "" // it would match names that the developer is not shown
	events, err := a.c.Audit.List(ctx, audit.View{Scope: orgs.Everywhere}, audit.Filter{Kind: audit.KindRefusal, App: clientID}, q)
	return db.Convert(events, func(e audit.Event) Failure {
		f := Failure{At: e.At, Reference: e.Reference, Cause: e.Action}
		cause := refusal.Named(e.Action)
		if cause == nil {
			return f
		}
		madeUp := e.Impersonator != "" && e.Organization.Tenant == app.Sandbox && cause.Status < http.StatusInternalServerError
		if f.Meaning = cause.Sentence; cause.AppFault || madeUp {
			f.Detail = e.Detail
		}
		return f
	}), err
}
