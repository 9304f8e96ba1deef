package logout_test

import (
	"net/http"
	"net/url"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/coreos/go-oidc/v3/oidc"
	"github.com/crewjam/saml"

	"github.com/hallpass-sso/hallpass/internal/platform/refusal"
	"github.com/hallpass-sso/hallpass/internal/testing/must"
	"github.com/hallpass-sso/hallpass/internal/testing/testenv"
	"github.com/hallpass-sso/hallpass/internal/testing/testgate"
	"github.com/hallpass-sso/hallpass/internal/testing/testweb"
)

var gradebook, teacher = testgate.Gradebook, testgate.Teacher

// scene is a teacher who is in an OpenID Connect app and a SAML app.
type scene struct {
	*testgate.Gateway
	t         *testing.T
	b         *testweb.Browser
	tokens    testgate.Answer
	maths     *testgate.SAMLApp
	assertion *saml.Assertion

	mu   sync.Mutex
	down bool     // the gradebook is
	told []string // logout tokens that it has taken
}

// newScene must run under synctest. Then a logout's timeouts and the queue's delays pass only while
// everything waits, take no real time, and cannot be missed on a busy machine.
func newScene(t *testing.T, prepare ...func(*scene)) *scene {
	t.Helper()
	s := &scene{Gateway: testgate.Start(t), t: t}
	s.Apply(`apps: [{client_id: gradebook, backchannel_logout_uri: "https://gradebook.example/logout"}]`)
	s.Serve("gradebook.example", func(w http.ResponseWriter, r *http.Request) {
		s.mu.Lock()
		defer s.mu.Unlock()
		if token := r.PostFormValue("logout_token"); token != "" && s.down {
			s.down = false
			w.WriteHeader(http.StatusInternalServerError)
		} else if token != "" {
			s.told = append(s.told, token)
		}
	})
	for _, p := range prepare {
		p(s)
	}
	s.b, s.maths = s.Browser(), s.NewSAMLApp("maths", "")
	s.tokens = s.Tokens(s.b, gradebook, teacher)
	s.assertion = s.maths.Enter(s.b)
	return s
}

func (s *scene) logoutTokens() []string {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.Clone(s.told)
}

func (s *scene) signOut() *testweb.Page { return s.b.Get(s.Site.URL("/")).Click("Sign out") }

func (s *scene) isOver(oidc, saml int) {
	s.t.Helper()
	s.Userinfo(s.tokens.AccessToken).Fails("invalid_token", refusal.SessionEnded)
	must.Equal(s.t, "logouts at the two apps", []int{len(s.logoutTokens()), len(s.maths.Logouts())}, []int{oidc, saml})
}

func (s *scene) bothHear() {
	s.t.Helper()
	s.RunJobs()
	testenv.Eventually(s.t, "both apps to hear", func() bool { return len(s.logoutTokens()) > 0 && len(s.maths.Logouts()) > 0 })
	s.isOver(1, 1)
}

func (s *scene) forced() bool { return s.Maple.Request(s.b.Get(s.Site.URL("/?realm=maple"))).Force }

func TestThePortalSignsOutOfEveryApp(t *testing.T) {
	t.Parallel()
	synctest.Test(t, func(t *testing.T) {
		s := newScene(t)
		s.Code(testgate.Library, s.b.Get(s.Link(testgate.Library)))
		page := s.signOut().Shows("You are signed out")
		must.Equal(t, "still signed in", page.Words("#remaining li"), "Library The sign-in page of Maple Falls")
		s.isOver(1, 1)
		must.Equal(t, "ForceAuthn", s.forced(), true)

		req := s.maths.Logouts()[0]
		must.Equal(t, "NameID", *req.NameID, *s.assertion.Subject.NameID)
		must.Equal(t, "SessionIndex", req.SessionIndex.Value, s.assertion.AuthnStatements[0].SessionIndex)

		ctx := oidc.ClientContext(t.Context(), &http.Client{Transport: s})
		provider, err := oidc.NewProvider(ctx, s.Site.URL(""))
		must.OK(t, err)
		token, err := provider.Verifier(&oidc.Config{ClientID: gradebook.ID, Now: s.Clock.Now}).VerifyLogout(ctx, s.logoutTokens()[0])
		must.OK(t, err)
		must.Equal(t, "sub and sid", []string{token.Subject, token.SessionID}, []string{req.NameID.Value, req.SessionIndex.Value})
	})
}

func TestTheAppThatAskedGetsTheBrowserBack(t *testing.T) {
	t.Parallel()
	synctest.Test(t, func(t *testing.T) {
		s := newScene(t)
		s.b.Get(s.Site.URL("/oauth/logout?" + url.Values{"id_token_hint": {s.tokens.IDToken}, "post_logout_redirect_uri": {"https://gradebook.example/bye"}}.Encode())).
			IsAt("https://gradebook.example/bye")
		s.isOver(1, 1)
		s.b.Get(s.Site.URL("/logout")).Shows("You are signed out")

		s = newScene(t)
		page := s.b.Get(s.maths.LogoutLink(s.assertion)).IsAt(s.maths.URL + "/slo")
		must.Equal(t, "answer", []string{s.maths.Answered(), page.URL.Query().Get("RelayState")}, []string{saml.StatusPartialLogout, "relay & state"})
		s.isOver(1, 0)
	})
}

func TestAnUnprovedRequestOnlyAsks(t *testing.T) {
	t.Parallel()
	synctest.Test(t, func(t *testing.T) {
		s := newScene(t)
		unsigned, _, _ := strings.Cut(s.maths.LogoutLink(s.assertion), "&SigAlg")
		s.Browser().Get(unsigned).IsAt(s.maths.URL + "/slo")
		must.Equal(t, "answer", s.maths.Answered(), "")

		t.Log("nor can an app end a session that it is not in")
		s.Browser().Get(s.NewSAMLApp("other", "").LogoutLink(s.assertion))
		page := s.b.Get(unsigned).Shows("Sign out?")
		s.Userinfo(s.tokens.AccessToken).OK()
		page.Click("Sign out").IsAt(s.maths.URL + "/slo")
		s.isOver(1, 0)
	})
}

func TestAnotherBrowserIsNotSentOnTheTrip(t *testing.T) {
	t.Parallel()
	synctest.Test(t, func(t *testing.T) {
		s := newScene(t)
		elsewhere := s.Browser()
		elsewhere.StopAt = "maths.example"
		elsewhere.Get(s.Site.URL("/oauth/logout?id_token_hint=" + s.tokens.IDToken)).Shows("You are signed out")
		s.isOver(0, 0)
		s.RunJobs()
		testenv.Eventually(t, "the queue to tell the app", func() bool { return len(s.maths.Logouts()) == 1 })
	})
}

func TestDeadAppsHoldNobodyUpAndAreTriedAgain(t *testing.T) {
	t.Parallel()
	synctest.Test(t, func(t *testing.T) {
		s := newScene(t)
		s.down = true
		s.Serve("maths.example", func(_ http.ResponseWriter, r *http.Request) { <-r.Context().Done() })
		must.Equal(t, "still signed in", s.signOut().Words("#remaining li"), "Gradebook App maths The sign-in page of Maple Falls")
		s.isOver(0, 0)
		must.Equal(t, "complaints", strings.Count(s.Log.String(), "cause=logout_undelivered"), 2)

		s.RunJobs()
		testenv.Eventually(t, "the last page to follow the queue", func() bool {
			return s.b.Get(s.Site.URL("/logout")).Words("#remaining li") == "App maths The sign-in page of Maple Falls"
		})
	})
}

func TestAnAppThatKeepsTheBrowserIsNotTriedTwice(t *testing.T) {
	t.Parallel()
	synctest.Test(t, func(t *testing.T) {
		s := newScene(t)
		second := s.NewSAMLApp("second", "")
		second.Enter(s.b)
		s.Serve("maths.example", func(http.ResponseWriter, *http.Request) {})
		stuck := s.signOut().IsAt(s.maths.URL)

		t.Log("the app cannot take the trip itself")
		s.Browser().Get(s.Site.URL("/logout?RelayState=" + stuck.URL.Query().Get("RelayState")))
		must.Equal(t, "logouts at the second app", len(second.Logouts()), 0)
		must.Equal(t, "still signed in", s.b.Get(s.Site.URL("/logout")).Words("#remaining li"), "App maths The sign-in page of Maple Falls")
		must.Equal(t, "logouts at the second app", len(second.Logouts()), 1)
	})
}

func TestAnAdministratorsLogoutIsRetried(t *testing.T) {
	t.Parallel()
	synctest.Test(t, func(t *testing.T) {
		s := newScene(t)
		s.down = true
		must.OK(t, s.Admin.CommandLine(nil).EndSessions(t.Context(), s.assertion.Subject.NameID.Value, ""))
		s.bothHear()
		must.Equal(t, "ForceAuthn at their browser", s.forced(), true)
	})
}

func TestTheNextPupilSignsTheLastOutOfTheirApps(t *testing.T) {
	t.Parallel()
	synctest.Test(t, func(t *testing.T) {
		s := newScene(t)
		s.Clock.Advance(3 * time.Hour) // the session has run out, and the apps' have not
		s.Tokens(s.b, testgate.Library, testgate.Person("next", "Student"))
		must.Equal(t, "logouts before the pupil arrives", []int{len(s.logoutTokens()), len(s.maths.Logouts())}, []int{1, 1})
		s.b.Get(s.Site.URL("/logout")).Shows("Sign out?", "next")
	})
}

func TestTheLastPageIsNeverSomeoneElses(t *testing.T) {
	t.Parallel()
	synctest.Test(t, func(t *testing.T) {
		var d district
		s := newScene(t, withSingleLogout(&d))
		s.signOut().Shows("All your apps know")
		next := s.Userinfo(s.Tokens(s.b, gradebook, testgate.Person("next", "Student")).AccessToken)
		portal := s.b.Get(s.Site.URL("/"))
		must.OK(t, s.Admin.CommandLine(nil).EndSessions(t.Context(), next.Subject, ""))
		portal.Click("Sign out").Shows("Close the browser too")
		must.Equal(t, "ForceAuthn", s.forced(), true)
	})
}

func TestASessionThatRanOutCanStillBeSignedOut(t *testing.T) {
	t.Parallel()
	synctest.Test(t, func(t *testing.T) {
		s := newScene(t)
		s.Clock.Advance(3 * time.Hour)
		s.b.Get(s.Site.URL("/logout")).Click("Sign out").Shows("You are signed out")
		must.Equal(t, "logouts at the two apps", []int{len(s.logoutTokens()), len(s.maths.Logouts())}, []int{1, 1})
	})
}

func TestASignedRequestNeedsNoIndex(t *testing.T) {
	t.Parallel()
	synctest.Test(t, func(t *testing.T) {
		s := newScene(t)
		s.assertion.AuthnStatements[0].SessionIndex = ""
		s.Browser().Get(s.maths.LogoutLink(s.assertion))
		s.Userinfo(s.tokens.AccessToken).Fails("invalid_token", refusal.SessionEnded)
	})
}

func TestAppsCarryOverToTheSamePersonsNextSession(t *testing.T) {
	t.Parallel()
	synctest.Test(t, func(t *testing.T) {
		s := newScene(t)
		s.Clock.Advance(3 * time.Hour)
		s.tokens = s.Tokens(s.b, testgate.Library, teacher)
		s.signOut()
		s.isOver(1, 1)
	})
}

func TestTheConsolesFormStaysOnOurSite(t *testing.T) {
	t.Parallel()
	synctest.Test(t, func(t *testing.T) {
		s := newScene(t)
		s.b.Post(s.Site.URL(""), s.Site.URL("/logout"), url.Values{"confined": {""}}).Shows("Signing you out").Click("Continue").Shows("You are signed out")
		s.isOver(1, 1)
	})
}
