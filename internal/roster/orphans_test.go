package roster_test

import (
	"context"
	"testing"

	"github.com/hallpass-sso/hallpass/internal/registry/orgs"
	"github.com/hallpass-sso/hallpass/internal/roster"
	"github.com/hallpass-sso/hallpass/internal/testing/must"
)

func TestADeletedSchoolsIDIsNotFreeUntilItsPupilsAreGone(t *testing.T) {
	t.Parallel()
	r, ctx := newRoster(t), t.Context()
	r.Import(maple)
	losses, err := r.Losses(ctx, "west", []string{"oak"})
	must.OK(t, err)
	must.Equal(t, "losses", losses, roster.Losses{Students: 1, Others: 1, Classes: 1})

	oak := orgs.Organization{Ref: orgs.Ref{Tenant: "west", ID: "oak"}, Name: "Another Oak", Type: orgs.School, Parent: "harbor"}
	must.OK(t, r.Main.Change(ctx, func(ctx context.Context) error { return r.Orgs.Delete(ctx, oak.Ref) }))
	create := func() error {
		return r.Main.Change(ctx, func(ctx context.Context) error { return r.Orgs.Save(ctx, oak) })
	}
	must.Say(t, create(), "has just been deleted")
	must.OK(t, r.RemoveOrphans(ctx, roster.Orphans{Tenant: "west"}))
	must.OK(t, create())
	must.Equal(t, "pupils", r.IDs(roster.Student), "007 008 009")
}
