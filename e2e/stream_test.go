package e2e

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/hallpass-sso/hallpass/internal/testing/load"
	"github.com/hallpass-sso/hallpass/internal/testing/must"
	"github.com/hallpass-sso/hallpass/internal/testing/testenv"
	"github.com/hallpass-sso/hallpass/internal/testing/testweb"
)

const streamers = 3

// school sets a gateway up with one district and one app. The node need not be running yet.
func school(t *testing.T, url string, stores ...string) *load.District {
	t.Helper()
	district, err := load.NewDistrict(url)
	must.OK(t, err)
	apply(t, fmt.Sprintf(`{
apps: [{client_id: gradebook, name: Gradebook, secret: "${APP_SECRET}", redirect_uris: [%q], signing_alg: ES256}],
tenants: [{id: west, name: West, organizations: [{id: elm, name: Elm, type: school}, {id: maple, name: Maple, type: district}],
  realms: [{id: maple, name: Maple, organization: maple, saml: {metadata: %q}}], approvals: [{app: gradebook, organization: maple}]}],
accounts: [{username: root, name: Root, password: "${PASSWORD}", roles: [Operator]}]}`, callback, district.Metadata), stores...)
	return district
}

func connect(t *testing.T, url string, district *load.District) *load.Client {
	t.Helper()
	c, err := load.Discover(t.Context(), url, load.App{ID: "gradebook", Secret: appSecret, RedirectURI: callback})
	must.OK(t, err)
	c.District = district
	return c
}

// stream is logins that go on while something breaks. Every other one's tokens are revoked.
type stream struct {
	*load.Client
	t      *testing.T
	stop   func()
	logins atomic.Int64

	mu            sync.Mutex
	failures      []error
	live, revoked []load.Tokens // as the gateway has acknowledged
}

func startStream(t *testing.T, c *load.Client) *stream {
	t.Helper()
	ctx, cancel := context.WithCancel(t.Context())
	var running sync.WaitGroup
	s := &stream{Client: c, t: t, stop: func() { cancel(); running.Wait() }}
	for i := range streamers {
		running.Go(func() {
			for n := 0; ctx.Err() == nil; n++ {
				s.login(fmt.Sprint(i, "-", n), n%2 == 0)
				time.Sleep(20 * time.Millisecond) // leaves the other tests some CPU
			}
		})
	}
	t.Cleanup(s.stop)
	s.awaitLogins()
	return s
}

func (s *stream) login(user string, revoke bool) {
	ctx, list := context.WithoutCancel(s.t.Context()), &s.live
	tokens, err := s.Login(ctx, "maple", user)
	if err == nil && revoke {
		list, err = &s.revoked, s.Revoke(ctx, tokens)
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if err != nil {
		s.failures = append(s.failures, err)
		return
	}
	*list = append(*list, tokens)
	s.logins.Add(1)
}

// awaitLogins waits until more logins have succeeded than can have been under way.
func (s *stream) awaitLogins() {
	s.t.Helper()
	want := s.logins.Load() + 4*streamers
	testenv.Eventually(s.t, "logins to succeed", func() bool { return s.logins.Load() >= want })
}

// failed returns the failures since it was last called.
func (s *stream) failed() (failures []error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	failures, s.failures = s.failures, nil
	return failures
}

func (s *stream) acknowledged() (live, revoked []load.Tokens) {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.Clone(s.live), slices.Clone(s.revoked)
}

func (s *stream) holds(live, revoked []load.Tokens) {
	s.t.Helper()
	for _, tokens := range live[max(0, len(live)-20):] {
		must.OK(s.t, s.Introspect(s.t.Context(), tokens))
	}
	for _, tokens := range revoked[max(0, len(revoked)-20):] {
		must.Be(s.t, s.Introspect(s.t.Context(), tokens), load.ErrInactive)
	}
}

func isOutage(err error) bool {
	answer, ok := errors.AsType[*load.StatusError](err)
	return ok && answer.Status == http.StatusServiceUnavailable && answer.RetryAfter != ""
}

func get(t *testing.T, transport http.RoundTripper, url string) (status int, body string) {
	t.Helper()
	page := testweb.New(t, transport).Get(url)
	return page.Status, page.Body
}
