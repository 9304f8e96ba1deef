package certs_test

import (
	"testing"
	"time"

	"github.com/hallpass-sso/hallpass/certs"
	"github.com/hallpass-sso/hallpass/internal/platform/refusal"
	"github.com/hallpass-sso/hallpass/internal/testing/must"
	"github.com/hallpass-sso/hallpass/internal/testing/teststore"
)

func TestARolloverPublishesSwitchesAndRetiresInTurn(t *testing.T) {
	t.Parallel()
	d := teststore.Open(t)
	ring := d.Keyring()
	keys := func(p certs.Purpose) certs.Set {
		set, err := ring.Keys(t.Context(), p)
		must.OK(t, err)
		return set
	}
	take := func(step certs.Step, urgent bool) error { return ring.Take(t.Context(), certs.OIDCCurve, step, urgent) }
	published := func() (ids []string) {
		for _, k := range keys(certs.OIDCCurve).All() {
			ids = append(ids, k.ID)
		}
		return ids
	}
	first, bystander := published()[0], keys(certs.SP).Current.ID

	must.Say(t, take(certs.Switch, true), "due is to publish")
	must.OK(t, take(certs.Publish, false))
	second := keys(certs.OIDCCurve).Newest().ID
	must.Equal(t, "once published", published(), []string{first, second})

	d.Clock.Advance(48*time.Hour - time.Second)
	must.Say(t, take(certs.Switch, false), "safe to switch from 19 Aug 2026, 08:00 UTC")
	d.Clock.Advance(time.Second)
	must.OK(t, take(certs.Switch, false))
	must.Equal(t, "once switched", published(), []string{second, first})

	must.Be(t, take(certs.Retire, false), refusal.Conflict)
	must.OK(t, take(certs.Retire, true))
	must.Equal(t, "once retired", published(), []string{second})
	must.Equal(t, "another purpose's key", keys(certs.SP).Current.ID, bystander)
}
