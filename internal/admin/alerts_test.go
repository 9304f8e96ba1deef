package admin_test

import (
	"errors"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/hallpass-sso/hallpass/internal/admin"
	"github.com/hallpass-sso/hallpass/internal/platform/db"
	"github.com/hallpass-sso/hallpass/internal/platform/mail"
	"github.com/hallpass-sso/hallpass/internal/roster/imports"
	"github.com/hallpass-sso/hallpass/internal/testing/must"
	"github.com/hallpass-sso/hallpass/internal/testing/testenv"
	"github.com/hallpass-sso/hallpass/internal/testing/testgate"
	"github.com/hallpass-sso/hallpass/roles"
)

// nightly is Maple with its Ingestion User's job.
type nightly struct {
	*testgate.Gateway
	t   *testing.T
	dev *testgate.Admin
}

func startNightly(t *testing.T, o testgate.Options) nightly {
	t.Helper()
	g := testgate.Start(t, o)
	g.Apply(`accounts: [{username: sis, name: SIS, tenant: west, organization: maple, roles: [Ingestion User]}]`)
	return nightly{g, t, g.NewAdmin("dev", "west/maple", roles.DistrictAdmin)}
}

func (n nightly) send(name string, content []byte) {
	n.t.Helper()
	n.Clock.Advance(time.Second)
	account, err := n.Accounts.Get(n.t.Context(), "sis")
	must.OK(n.t, err)
	inbox, err := n.Admin.OverSFTP(account).Inbox()
	must.OK(n.t, err)
	arrival, err := inbox.Receive(n.t.Context(), name)
	must.OK(n.t, err)
	_, err = arrival.WriteAt(content, 0)
	must.OK(n.t, errors.Join(err, arrival.Finish()))
	testenv.Eventually(n.t, "the import to run", func() bool {
		n.RunImports()
		i, err := n.Imports.Get(n.t.Context(), arrival.ID)
		return err == nil && !i.Finished.IsZero()
	})
}

func (n nightly) alerts(when string, want ...imports.AlertKind) {
	n.t.Helper()
	page := testgate.Decode[db.Page[imports.Alert]](n.dev.Do("GET /import-alerts"))
	must.Equal(n.t, when, db.Convert(page, func(a imports.Alert) imports.AlertKind { return a.Kind }).Items, want)
}

var withABadRow = testgate.MapleRoster.With("users.csv", testgate.MapleRoster["users.csv"]+"011,,student,nowhere,,Quince,Secret,,03,\n")

func TestAnAlertLastsUntilItsExportRunsWell(t *testing.T) {
	t.Parallel()
	n, good := startNightly(t, testgate.Options{}), testgate.MapleRoster.Zip(t)
	n.send("trial.zip", []byte("no zip"))
	n.dev.Open("").Click("The roster import of Maple Falls failed").Shows("trial.zip")
	n.NewAdmin("hal", "west/harbor", roles.DistrictAdmin).Do("GET /import-alerts").Is(http.StatusOK, `{"items": []}`)
	n.NewAdmin("stella", "west/state", roles.StateAdmin).Open("").Shows("Maple Falls failed")
	n.send("pupils-01.zip", good)
	n.alerts("after a good import")

	n.send("pupils-02.zip", withABadRow.Zip(t))
	n.send("staff.zip", good)
	n.alerts("after another export's good import", imports.AlertFailedRows)
	n.send("pupils-03.zip", testgate.Files{"users.csv": ""}.Zip(t))
	n.alerts("after an empty file", imports.AlertHeld)

	held := testgate.Decode[db.Page[imports.Alert]](n.dev.Do("GET /import-alerts")).Items[0].Import
	n.NewAdmin("ines", "west/maple", roles.IngestionUser).Do("POST /imports/" + held + "/confirm").OK()
	n.RunImports()
	n.alerts("once it is confirmed")
}

func TestAnImportThatIsHeldOnTheCommandLineRaisesAnAlert(t *testing.T) {
	t.Parallel()
	n, empty := startNightly(t, testgate.Options{}), testgate.Files{"users.csv": ""}.Zip(t)
	n.Import(testgate.MapleRoster)
	n.Clock.Advance(time.Second)
	n.TryImport("west/maple", empty, imports.Options{})
	n.alerts("held", imports.AlertHeld)
	n.Clock.Advance(time.Second)
	n.TryImport("west/maple", empty, imports.Options{Confirmed: true})
	n.alerts("confirmed")
}

func TestAMissingImportIsNoticedUnlessSilenced(t *testing.T) {
	t.Parallel()
	n := startNightly(t, testgate.Options{})
	for range 7 {
		n.send("night.zip", testgate.MapleRoster.Zip(t))
		n.Clock.Advance(24 * time.Hour)
		n.alerts("on time")
	}
	n.Clock.Advance(4 * time.Hour)
	n.alerts("four hours late", imports.AlertMissing)
	n.dev.Do(`PUT /organizations/west/maple/import-settings {"expect":"never"}`).OK()
	n.alerts("silenced")
	n.dev.Do(`PUT /organizations/west/maple/import-settings {}`).OK()
	n.send("night.zip", testgate.MapleRoster.Zip(t))
	n.alerts("once it has come")
}

func TestEachAlertIsMailedOnceToItsOwnDistrictAndNamesNoChild(t *testing.T) {
	t.Parallel()
	address, inbox := testenv.SMTP(t)
	sender, err := mail.NewSender(address, "sso@example.org")
	must.OK(t, err)
	n := startNightly(t, testgate.Options{Mail: sender})
	n.Apply(`
tenants: [{id: west, organizations: [{id: harbor, imports: {expect: daily}}]}]
accounts:
  - {username: dev, email: dev@example.org}
  - {username: remy, name: R, email: remy@example.org, tenant: west, organization: maple, roles: [Realm Administrator]}
  - {username: gone, name: G, email: gone@example.org, tenant: west, organization: maple, roles: [District Administrator], disabled: true}
  - {username: stella, name: S, email: stella@example.org, tenant: west, organization: state, roles: [State Administrator]}`)
	n.send("Quince.zip", withABadRow.Zip(t))
	n.Clock.Advance(24 * time.Hour)
	for range 2 {
		must.OK(t, n.Admin.PlanAlertMails(t.Context(), admin.PlanAlertMails{}))
		must.OK(t, n.Admin.Sweep(t.Context(), admin.Sweep{}))
		n.Clock.Advance(48 * time.Hour)
	}
	planned, err := db.One(t.Context(), n.DB, db.Value[int], `SELECT count(*) FROM river_job WHERE kind = 'import_alert_mail'`)
	must.OK(t, err)
	must.Equal(t, "mails planned", planned, 2)

	n.RunJobs()
	subjects := map[string]string{}
	for range planned {
		m := testenv.NextMail(t, inbox)
		subjects[m.Recipients[0]] = m.Header.Get("Subject")
		must.Equal(t, m.Text+" names a child", strings.Contains(m.Text, "Quince"), false)
		if m.Recipients[0] == "dev@example.org" {
			must.Equal(t, m.Text+" has counts", strings.Contains(m.Text, "1 failed"), true)
			n.SignIn(n.dev.Browser, "dev")
			n.dev.Get(m.Link()).Shows("Quince.zip")
		}
	}
	must.Equal(t, "mails", subjects, map[string]string{
		"dev@example.org":    "The roster import of Maple Falls had rows that failed",
		"stella@example.org": "The roster import of Harbor Point did not come", // it has no administrator of its own
	})
}
