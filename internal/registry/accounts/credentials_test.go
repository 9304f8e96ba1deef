package accounts_test

import (
	"context"
	"errors"
	"strings"
	"testing"
	"time"

	"github.com/pquerna/otp/totp"

	"github.com/hallpass-sso/hallpass/internal/platform/db"
	"github.com/hallpass-sso/hallpass/internal/platform/refusal"
	"github.com/hallpass-sso/hallpass/internal/registry/accounts"
	"github.com/hallpass-sso/hallpass/internal/testing/must"
	"github.com/hallpass-sso/hallpass/internal/testing/teststore"
)

var dara, remy = accounts.Owner{ID: "id-1", Username: "dara"}, accounts.Owner{ID: "id-2", Username: "remy"}

func openCredentials(t *testing.T) (*accounts.Credentials, *teststore.Database) {
	t.Helper()
	d := teststore.Open(t)
	return &accounts.Credentials{DB: d.DB, Clock: d.Clock}, d
}

func TestATokenEndsWithTheOneThatMadeIt(t *testing.T) {
	t.Parallel()
	s, d := openCredentials(t)
	parent, _, err := s.NewToken(t.Context(), dara, "parent", d.Clock.Now().Add(time.Hour), accounts.Token{})
	must.OK(t, err)
	child, raw, err := s.NewToken(t.Context(), dara, "child", d.Clock.Now().AddDate(1, 0, 0), parent)
	must.OK(t, err)
	must.Equal(t, "expiry", child.Expires, parent.Expires)

	_, err = s.RevokeToken(t.Context(), remy.ID, parent.ID)
	must.Be(t, err, db.ErrNotFound)
	found, err := s.Token(t.Context(), raw)
	must.OK(t, err)
	must.Equal(t, "token", found, child)

	_, err = s.RevokeToken(t.Context(), dara.ID, parent.ID)
	must.OK(t, err)
	_, err = s.Token(t.Context(), raw)
	must.Be(t, err, refusal.BadAPIToken)
}

func TestWhatEndsLinksTokensAndSessions(t *testing.T) {
	t.Parallel()
	type state struct {
		Link, Token bool
		Epoch       int64
	}
	for name, c := range map[string]struct {
		end  func(*accounts.Credentials, context.Context, string) error
		want state
	}{
		"signing out":       {(*accounts.Credentials).SignOut, state{true, true, 1}},
		"revoking access":   {(*accounts.Credentials).RevokeAccess, state{true, false, 1}},
		"revoking links":    {(*accounts.Credentials).RevokeLinks, state{false, true, 0}},
		"deleting them all": {(*accounts.Credentials).Delete, state{}},
	} {
		s, d := openCredentials(t)
		grant := func(owner accounts.Owner) func() state {
			expires := d.Clock.Now().Add(time.Hour)
			link, linkErr := s.NewLink(t.Context(), accounts.Link{For: owner}, expires)
			_, token, tokenErr := s.NewToken(t.Context(), owner, "token", expires, accounts.Token{})
			must.OK(t, errors.Join(linkErr, tokenErr))
			return func() state {
				_, linkErr := s.Link(t.Context(), link)
				_, tokenErr := s.Token(t.Context(), token)
				epoch, err := s.Epoch(t.Context(), owner.ID)
				must.OK(t, err)
				return state{linkErr == nil, tokenErr == nil, epoch}
			}
		}
		own, others := grant(dara), grant(remy)
		must.OK(t, c.end(s, t.Context(), dara.ID))
		must.Equal(t, name, own(), c.want)
		must.Equal(t, name+": another account", others(), state{true, true, 0})
		d.Clock.Advance(time.Hour)
		must.Equal(t, "once expired", others(), state{})
	}
}

func TestEachSecondFactorCodeWorksOnce(t *testing.T) {
	t.Parallel()
	s, d := openCredentials(t)
	ring := d.Keyring()
	factor, err := accounts.NewFactor(ring, dara)
	must.OK(t, err)
	key, err := factor.Open(ring, dara.ID)
	must.OK(t, err)
	codeIn := func(wait time.Duration) string {
		code, err := totp.GenerateCode(key.Secret(), d.Clock.Now().Add(wait))
		must.OK(t, err)
		return code
	}
	use := func(code string) error { return s.UseCode(t.Context(), ring, dara.ID, code) }

	_, err = s.Enrol(t.Context(), ring, dara.ID, factor, "12345")
	must.Be(t, err, refusal.WrongCode)
	_, err = s.Enrol(t.Context(), ring, remy.ID, factor, codeIn(0))
	must.Say(t, err, "authentication failed")
	recovery, err := s.Enrol(t.Context(), ring, dara.ID, factor, codeIn(0))
	must.OK(t, err)

	must.Be(t, use(codeIn(0)), refusal.WrongCode)
	must.Be(t, use(codeIn(time.Minute)), refusal.WrongCode)
	for _, code := range []string{codeIn(30 * time.Second), strings.ToLower(strings.ReplaceAll(recovery[3], "-", " "))} {
		must.OK(t, use(code))
		must.Be(t, use(code), refusal.WrongCode)
	}
	status, err := s.FactorStatus(t.Context(), dara.ID)
	must.OK(t, err)
	must.Equal(t, "status", status, accounts.FactorStatus{Enrolled: true, RecoveryCodes: 9})
}

func TestASignupsLinkLastsADayAndItsPlaceInTheQueueAMonth(t *testing.T) {
	t.Parallel()
	d := teststore.Open(t)
	s := accounts.Signups{DB: d.DB, Clock: d.Clock}
	queued := accounts.Signup{Email: "dara@example.org", Name: "Dara", Asked: d.Clock.Now()}
	held := accounts.Signup{Email: "remy@example.org", Name: "Remy", Asked: d.Clock.Now()}
	queuedLink, err := s.Hold(t.Context(), queued)
	must.OK(t, err)
	heldLink, err := s.Hold(t.Context(), held)
	must.OK(t, err)

	must.OK(t, s.Queue(t.Context(), queued))
	_, err = s.Held(t.Context(), queuedLink)
	must.Be(t, err, refusal.LinkExpired)
	found, err := s.Held(t.Context(), heldLink)
	must.OK(t, err)
	must.Equal(t, "held", found, held)
	d.Clock.Advance(24 * time.Hour)
	_, err = s.Held(t.Context(), heldLink)
	must.Be(t, err, refusal.LinkExpired)

	for _, want := range [][]accounts.Signup{{queued}, nil} {
		d.Clock.Advance(15 * 24 * time.Hour)
		must.OK(t, s.Sweep(t.Context()))
		waiting, err := s.List(t.Context(), db.Query{})
		must.OK(t, err)
		must.Equal(t, "waiting", waiting.Items, want)
	}
}
