package admin

import (
	"context"

	"github.com/hallpass-sso/hallpass/internal/roster/usage"
	"github.com/hallpass-sso/hallpass/roles"
)

// Usage returns how much apps have been used in the actor's scope, over the days up to today.
func (a *Actor) Usage(ctx context.Context, f usage.Filter) (usage.Summary, error) {
	if err := a.need(roles.ViewAudit); err != nil {
		return usage.Summary{}, err
	}
	return a.c.Usage.Summarize(ctx, a.scope(ctx), f)
}
