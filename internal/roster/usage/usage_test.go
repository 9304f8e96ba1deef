package usage_test

import (
	"errors"
	"testing"
	"time"

	"github.com/hallpass-sso/hallpass/internal/platform/db"
	"github.com/hallpass-sso/hallpass/internal/registry/orgs"
	"github.com/hallpass-sso/hallpass/internal/roster/usage"
	"github.com/hallpass-sso/hallpass/internal/testing/must"
	"github.com/hallpass-sso/hallpass/internal/testing/testgate"
)

func TestTotalsKeepToTheirScopeAndDays(t *testing.T) {
	t.Parallel()
	g, ctx := testgate.Start(t), t.Context()
	database, err := db.Open(ctx, db.Config{Dir: g.Dir, Clock: g.Clock})
	must.OK(t, err)
	defer database.Close()
	store := usage.Store{DB: database, Clock: g.Clock}
	maple, harbor := orgs.Ref{Tenant: "west", ID: "maple"}, orgs.Ref{Tenant: "west", ID: "harbor"}
	must.OK(t, store.Add(ctx, "gradebook", maple, 1, 100))
	g.Clock.Advance(48 * time.Hour)
	must.OK(t, errors.Join(store.Add(ctx, "gradebook", maple, 1, 0), store.Add(ctx, "gradebook", maple, 0, 20), store.Add(ctx, "library", harbor, 1, 3)))

	seconds := func(scope orgs.Scope, f usage.Filter) (days, apps []int64) {
		sum, err := store.Summarize(ctx, scope, f)
		must.OK(t, err)
		for _, day := range sum.Days {
			days = append(days, day.Seconds)
		}
		for _, app := range sum.Apps {
			apps = append(apps, app.Seconds)
		}
		return days, apps
	}
	tenant := orgs.InTenant("west")
	for name, c := range map[string]struct {
		scope      orgs.Scope
		filter     usage.Filter
		days, apps []int64
	}{
		"the tenant":     {tenant, usage.Filter{Days: 3}, []int64{100, 0, 23}, []int64{120, 3}},
		"two days":       {tenant, usage.Filter{Days: 2}, []int64{0, 23}, []int64{20, 3}},
		"one app":        {tenant, usage.Filter{Days: 1, App: "library"}, []int64{3}, []int64{3}},
		"one district":   {orgs.Below(maple), usage.Filter{Days: 1}, []int64{20}, []int64{20}},
		"outside it":     {orgs.Below(maple), usage.Filter{Days: 1, School: "harbor"}, []int64{0}, nil},
		"another tenant": {orgs.InTenant("east"), usage.Filter{Days: 1}, []int64{0}, nil},
	} {
		days, apps := seconds(c.scope, c.filter)
		must.Equal(t, name, [][]int64{days, apps}, [][]int64{c.days, c.apps})
	}

	g.Clock.Advance(399 * 24 * time.Hour)
	must.OK(t, store.Sweep(ctx))
	_, apps := seconds(tenant, usage.Filter{Days: 500})
	must.Equal(t, "after the first day is swept", apps, []int64{20, 3})
}
