package audit_test

import (
	"errors"
	"strings"
	"testing"
	"time"

	"github.com/hallpass-sso/hallpass/internal/platform/db"
	"github.com/hallpass-sso/hallpass/internal/platform/kv"
	"github.com/hallpass-sso/hallpass/internal/platform/refusal"
	"github.com/hallpass-sso/hallpass/internal/platform/web"
	"github.com/hallpass-sso/hallpass/internal/registry/audit"
	"github.com/hallpass-sso/hallpass/internal/registry/diagnosis"
	"github.com/hallpass-sso/hallpass/internal/registry/orgs"
	"github.com/hallpass-sso/hallpass/internal/testing/must"
	"github.com/hallpass-sso/hallpass/internal/testing/teststore"
)

var everything = audit.View{Scope: orgs.Everywhere}

func open(t *testing.T, events ...audit.Event) (*audit.Log, *teststore.Database) {
	t.Helper()
	d := teststore.Open(t)
	log := &audit.Log{DB: d.DB, Clock: d.Clock}
	for _, e := range events {
		must.OK(t, log.Write(t.Context(), e))
		d.Clock.Advance(time.Hour)
	}
	return log, d
}

func list(t *testing.T, log *audit.Log, v audit.View, f audit.Filter) []audit.Event {
	t.Helper()
	page, err := log.List(t.Context(), v, f, db.Everything)
	must.OK(t, err)
	return page.Items
}

// actions returns the events' actions, joined by spaces.
func actions(events []audit.Event) string {
	var names []string
	for _, e := range events {
		names = append(names, e.Action)
	}
	return strings.Join(names, " ")
}

func TestViewsAndFiltersNarrowTheLog(t *testing.T) {
	t.Parallel()
	log, d := open(t,
		audit.Event{Action: "a", Kind: audit.KindChange},
		audit.Event{Action: "b", Kind: audit.KindLogin, Organization: teststore.Elm, Realm: "elm", App: "quiz"},
		audit.Event{Action: "c", Kind: audit.KindRefusal, Organization: teststore.Maple, Realm: "maple", Reference: "ABCDE-FGHIJ"},
		audit.Event{Action: "d", Kind: audit.KindRefusal, Organization: teststore.Maple, Realm: "admin"},
		audit.Event{Action: "e", Kind: audit.KindRefusal, Organization: teststore.EastMaple, Realm: "grove"},
	)
	maple, now := orgs.Below(teststore.Maple), d.Clock.Now()
	for name, c := range map[string]struct {
		view   audit.View
		filter audit.Filter
		want   string
	}{
		"an operator":           {everything, audit.Filter{}, "e d c b a"},
		"nobody":                {audit.View{}, audit.Filter{}, ""},
		"a district":            {audit.View{Scope: maple}, audit.Filter{}, "d c b"},
		"a realm administrator": {audit.View{Scope: maple, OnlyRefusedLogins: true}, audit.Filter{}, "c"},
		"another's realm":       {audit.View{Scope: maple}, audit.Filter{Realm: "grove"}, ""},
		"a kind":                {everything, audit.Filter{Kind: audit.KindChange}, "a"},
		"an app":                {everything, audit.Filter{App: "quiz"}, "b"},
		"a reference, as typed": {everything, audit.Filter{Reference: " abcde-fghij "}, "c"},
		"a period":              {everything, audit.Filter{From: now.Add(-4 * time.Hour), Until: now.Add(-2 * time.Hour)}, "c b"},
	} {
		must.Equal(t, name, actions(list(t, log, c.view, c.filter)), c.want)
	}
}

func TestEventsOfOneInstantKeepTheirOrderAndNewOnesShiftNoPage(t *testing.T) {
	t.Parallel()
	log, _ := open(t)
	for _, action := range []string{"a", "b", "c", "d", "e"} {
		must.OK(t, log.Write(t.Context(), audit.Event{Action: action}))
	}
	var pages []string
	for q := (db.Query{Limit: 2}); q.Cursor != "" || pages == nil; {
		page, err := log.List(t.Context(), everything, audit.Filter{}, q)
		must.OK(t, err)
		pages, q.Cursor = append(pages, actions(page.Items)), page.Next
		must.OK(t, log.Write(t.Context(), audit.Event{Action: "new"}))
	}
	must.Equal(t, "pages", pages, []string{"e d", "c b", "a"})
	_, err := log.List(t.Context(), everything, audit.Filter{}, db.Query{Cursor: "next"})
	must.Be(t, err, db.ErrBadCursor)
}

func TestAnEventHasTheClientsAddressAndBoundedText(t *testing.T) {
	t.Parallel()
	log, _ := open(t)
	e := audit.Event{Address: "claimed", Actor: strings.Repeat("a", 5000), Detail: "nul\x00 and \xff"}
	must.OK(t, log.Write(web.WithAddress(t.Context(), "203.0.113.7:4000"), e))
	e = list(t, log, everything, audit.Filter{})[0]
	must.Equal(t, "stored", []string{e.Address, e.Actor, e.Detail}, []string{"203.0.113.7", strings.Repeat("a", 300) + "…", "nul and "})
}

func TestReassignedEventsLeaveTheirOrganization(t *testing.T) {
	t.Parallel()
	log, _ := open(t, audit.Event{Action: "a", Organization: teststore.Elm}, audit.Event{Action: "b", Organization: teststore.EastMaple})
	must.OK(t, log.Reassign(t.Context(), orgs.Below(teststore.Maple), teststore.West))
	for ref, want := range map[orgs.Ref]string{teststore.Maple: "", teststore.West: "a", teststore.EastMaple: "b"} {
		must.Equal(t, ref.String(), actions(list(t, log, audit.View{Scope: orgs.Below(ref)}, audit.Filter{})), want)
	}
}

func TestSweepDeletesOnlyOlderEvents(t *testing.T) {
	t.Parallel()
	log, d := open(t, audit.Event{Action: "a"}, audit.Event{Action: "b"}, audit.Event{Action: "c"})
	must.OK(t, log.Sweep(t.Context(), d.Clock.Now().Add(-2*time.Hour)))
	must.Equal(t, "left", actions(list(t, log, everything, audit.Filter{})), "c b")
}

func TestAnExportHoldsNoFormula(t *testing.T) {
	t.Parallel()
	log, _ := open(t, audit.Event{
		Reference: "R", Kind: audit.KindChange, Action: "renamed", Actor: "=1+1", Target: " @SUM(A1)", App: "＋1", Detail: `a "b", c`,
		Organization: teststore.Maple, Changes: []audit.Change{{Field: "name", Before: "A", After: "B"}},
	})
	file, err := log.CSV(t.Context(), everything, audit.Filter{}, "")
	must.OK(t, err)
	must.Equal(t, "file", string(file), "\ufefftime,reference,kind,action,actor,impersonator,via,address,target,organization,realm,app,detail,changes\r\n"+
		`2026-08-17T08:00:00Z,R,change,renamed,'=1+1,,,,' @SUM(A1),west/maple,,'＋1,"a ""b"", c",name: A → B`+"\r\n")
}

func TestDiffRecordsChangedJSONFieldsOnly(t *testing.T) {
	t.Parallel()
	type thing struct {
		Name     string   `json:"name"`
		Same     int      `json:"same"`
		Empty    []string `json:"empty"`
		List     []string `json:"list,omitempty"`
		Flag     *bool    `json:"flag"`
		At       orgs.Ref `json:"at"`
		Secret   string   `json:"-"`
		Untagged string
	}
	before := thing{Name: "old", Same: 1}
	after := thing{"new", 1, []string{}, []string{"a&b"}, new(true), teststore.Maple, "secret", "internal"}
	must.Equal(t, "changes", audit.Diff(before, after), []audit.Change{
		{Field: "name", Before: "old", After: "new"}, {Field: "list", After: `["a&b"]`}, {Field: "flag", After: "true"}, {Field: "at", After: "west/maple"},
	})
}

func openRefusals(t *testing.T) audit.Refusals {
	t.Helper()
	log, d := open(t)
	d.AddRealm("maple", teststore.Maple)
	counters, err := kv.Open(t.Context(), kv.Config{Dir: t.TempDir(), Clock: d.Clock})
	must.OK(t, err)
	t.Cleanup(func() { must.OK(t, counters.Close()) })
	return audit.Refusals{Log: log, Realms: d.Realms, Traces: &diagnosis.Traces{DB: d.DB, Clock: d.Clock}, KV: counters}
}

func TestARefusalIsFiledWhereItsAdministratorsLook(t *testing.T) {
	t.Parallel()
	refusals := openRefusals(t)
	for reference, c := range map[string]struct {
		refused refusal.Refusal
		want    []orgs.Ref
	}{
		"REALM":         {refusal.Refusal{Cause: refusal.AudienceMismatch, Realm: "maple"}, []orgs.Ref{teststore.Maple}},
		"UNKNOWN-REALM": {refusal.Refusal{Cause: refusal.UnknownRealm, Realm: "none"}, []orgs.Ref{{}}},
		"ACCOUNT":       {refusal.Refusal{Cause: refusal.WrongPassword, User: "u", Tenant: "west", Organization: "elm"}, []orgs.Ref{teststore.Elm}},
		"NOBODY":        {refusal.Refusal{Cause: refusal.NotFound}, nil},
		"FORM":          {refusal.Refusal{Cause: refusal.Invalid, User: "u"}, nil},
		"PROMPT-NONE":   {refusal.Refusal{Cause: refusal.LoginRequired, App: "quiz"}, nil},
	} {
		c.refused.Detail = errors.New("detail")
		must.OK(t, refusals.Record(t.Context(), &c.refused, reference))
		var got []orgs.Ref
		for _, e := range list(t, refusals.Log, everything, audit.Filter{Reference: reference}) {
			got = append(got, e.Organization)
		}
		must.Equal(t, reference, got, c.want)
		_, err := refusals.Traces.Get(t.Context(), reference)
		must.Equal(t, reference+" has a trace", err == nil, reference == "REALM")
	}
}

func TestOneNetworkCanAddOnlySoManyRefusals(t *testing.T) {
	t.Parallel()
	refusals := openRefusals(t)
	_, err := refusals.KV.Add(t.Context(), "refusals:2001:db8::/64", 999, time.Minute)
	must.OK(t, err)
	refused := refusal.BadSecret.Because("wrong")
	refused.App = "quiz"
	for _, address := range []string{"2001:db8::1", "2001:db8::2", "2001:db8:0:1::1"} {
		must.OK(t, refusals.Record(web.WithAddress(t.Context(), address), refused, refusal.NewReference()))
	}
	var from []string
	for _, e := range list(t, refusals.Log, everything, audit.Filter{}) {
		from = append(from, e.Address)
	}
	must.Equal(t, "recorded", from, []string{"2001:db8:0:1::1", "2001:db8::1"})
}
