package diagnosis_test

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/hallpass-sso/hallpass/internal/platform/db"
	"github.com/hallpass-sso/hallpass/internal/platform/refusal"
	"github.com/hallpass-sso/hallpass/internal/registry/diagnosis"
	"github.com/hallpass-sso/hallpass/internal/testing/must"
	"github.com/hallpass-sso/hallpass/internal/testing/teststore"
	"github.com/hallpass-sso/hallpass/realms"
)

func TestVendorsAreRecognizedByTheirAddresses(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		provider realms.Provider
		want     diagnosis.Vendor
	}{
		{realms.Provider{EntityID: "https://sts.windows.net/1234/"}, diagnosis.Entra},
		{realms.Provider{PostURL: "https://fs.school.example/ADFS/ls/"}, diagnosis.ADFS},
		{realms.Provider{RedirectURL: "https://accounts.google.com/o/saml2/idp"}, diagnosis.Google},
		{realms.Provider{EntityID: "http://www.okta.com/abc"}, diagnosis.Okta},
		{realms.Provider{EntityID: "https://school.example/idp/shibboleth"}, diagnosis.Shibboleth},
		{realms.Provider{EntityID: "https://okta.com.example/"}, ""},
	} {
		must.Equal(t, fmt.Sprint(c.provider), diagnosis.Recognize(c.provider), c.want)
	}
}

func TestAdviceNamesAVendorOnlyIfItKnowsTheSetting(t *testing.T) {
	t.Parallel()
	general := diagnosis.Advise(refusal.WeakSignature, "")
	must.Equal(t, "for no vendor", general.Text(), general.Change)
	must.Equal(t, "for one with no such setting", diagnosis.Advise(refusal.WeakSignature, diagnosis.Google), general)
	must.Equal(t, "for Entra", diagnosis.Advise(refusal.WeakSignature, diagnosis.Entra).Text(),
		general.Change+" In Entra ID: SAML Certificates › Edit › Signing Algorithm › SHA-256.")
	must.Equal(t, "for what is no login", diagnosis.Advise(refusal.NotFound, diagnosis.Entra), diagnosis.Advice{})
}

func TestEveryFaultInAProvidersAnswerHasAdvice(t *testing.T) {
	t.Parallel()
	for _, cause := range refusal.Causes {
		fromProvider := cause.Title == refusal.BadSignature.Title && cause.Status == refusal.BadSignature.Status
		if advice := diagnosis.Advise(cause, ""); fromProvider && (advice.Step == "" || advice.Change == "") {
			t.Errorf("%s has no advice", cause)
		}
	}
}

func TestOnlyAFailedLoginAtADistrictsProviderLeavesATrace(t *testing.T) {
	t.Parallel()
	d := teststore.Open(t)
	traces, realm := diagnosis.Traces{DB: d.DB, Clock: d.Clock}, d.AddRealm("maple", teststore.Maple)
	refused := refusal.AudienceMismatch.Because("wrong").Compare("Audience", "ours", strings.Repeat("x", 5000))
	must.OK(t, traces.Record(t.Context(), realm, refused, "login"))
	trace, err := traces.Get(t.Context(), "login")
	must.OK(t, err)
	must.Equal(t, "trace", trace, diagnosis.Trace{
		Cause: "audience_mismatch", Advice: diagnosis.Advise(refusal.AudienceMismatch, diagnosis.Okta),
		Comparisons: []refusal.Comparison{{What: "Audience", Expected: "ours", Arrived: strings.Repeat("x", 1000) + "…"}},
	})

	must.OK(t, traces.Record(t.Context(), realm, refusal.BadSecret.Because("wrong"), "other"))
	must.OK(t, traces.Record(t.Context(), realms.Realm{}, refused, "other"))
	realm.SAML.BuiltIn = true
	must.OK(t, traces.Record(t.Context(), realm, refused, "other"))
	_, err = traces.Get(t.Context(), "other")
	must.Be(t, err, db.ErrNotFound)
}

func TestARealmKeepsItsLatestTracesForTwoWeeks(t *testing.T) {
	t.Parallel()
	d := teststore.Open(t)
	traces, refused := diagnosis.Traces{DB: d.DB, Clock: d.Clock}, refusal.Unsigned.Because("unsigned")
	busy, quiet := d.AddRealm("busy", teststore.Maple), d.AddRealm("quiet", teststore.Harbor)
	kept := func() []string {
		return slices.DeleteFunc([]string{"quiet", "0", "1", "200"}, func(reference string) bool {
			_, err := traces.Get(t.Context(), reference)
			return errors.Is(err, db.ErrNotFound)
		})
	}
	must.OK(t, d.DB.Transact(t.Context(), func(ctx context.Context) error {
		err := traces.Record(ctx, quiet, refused, "quiet")
		for i := range 201 {
			d.Clock.Advance(time.Second)
			err = errors.Join(err, traces.Record(ctx, busy, refused, strconv.Itoa(i)))
		}
		return err
	}))
	must.Equal(t, "after 201 failures", kept(), []string{"quiet", "1", "200"})
	d.Clock.Advance(14 * 24 * time.Hour)
	must.OK(t, traces.Sweep(t.Context()))
	must.Equal(t, "two weeks after the last", kept(), []string{"200"})
}
