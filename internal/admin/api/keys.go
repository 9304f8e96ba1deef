package api

import (
	"context"

	"github.com/hallpass-sso/hallpass/certs"
	"github.com/hallpass-sso/hallpass/internal/admin"
)

// KeyStep asks for a step of a rollover.
type KeyStep struct {
	Step   certs.Step `json:"step" enum:"publish,switch,retire"`
	Urgent bool       `json:"urgent,omitempty" doc:"Take it before it is safe."`
}

func (r routes) keys() {
	query(r, "GET /keys/{id}", "Get the saml or oidc keys", func(ctx context.Context, a *admin.Actor, in *ByID) (admin.Rollover, error) {
		return a.Rollover(ctx, admin.KeyUse(in.ID))
	})
	query(r, "POST /keys/{id}", "Take a step of a rollover", func(ctx context.Context, a *admin.Actor, in *patchIn[KeyStep]) (admin.Rollover, error) {
		use := admin.KeyUse(in.ID)
		return afterChange(ctx, a.RollKeys(ctx, in.Body.Step, in.Body.Urgent, use), a.Rollover, use)
	})
}
