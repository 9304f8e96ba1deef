package idp_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/hallpass-sso/hallpass/internal/admin"
	"github.com/hallpass-sso/hallpass/internal/platform/db"
	"github.com/hallpass-sso/hallpass/internal/platform/mail"
	"github.com/hallpass-sso/hallpass/internal/platform/refusal"
	"github.com/hallpass-sso/hallpass/internal/registry/accounts"
	"github.com/hallpass-sso/hallpass/internal/server"
	"github.com/hallpass-sso/hallpass/internal/testing/must"
	"github.com/hallpass-sso/hallpass/internal/testing/testenv"
	"github.com/hallpass-sso/hallpass/internal/testing/testgate"
	"github.com/hallpass-sso/hallpass/internal/testing/testweb"
	"github.com/hallpass-sso/hallpass/roles"
)

func signUp(g *testgate.Gateway, name, email string) *testweb.Page {
	return g.Browser().Get(g.Site.URL("/signup")).Click("Sign up", "name", name, "email", email, "terms", "on")
}

func makeSandbox(p *testweb.Page) *testweb.Page {
	return p.Click("Make my sandbox", "password", testgate.Password, "repeat", testgate.Password)
}

// mailingSandbox returns a gateway, and a function that waits for its next mail and gives the link in it.
func mailingSandbox(t *testing.T) (*testgate.Gateway, func() string) {
	t.Helper()
	url, inbox := testenv.SMTP(t)
	sender, err := mail.NewSender(url, "sso@example.org")
	must.OK(t, err)
	g := testgate.Start(t, testgate.Options{Mode: server.Sandbox, Mail: sender})
	g.RunJobs()
	return g, func() string {
		t.Helper()
		m := testenv.NextMail(t, inbox)
		must.Equal(t, "recipients", m.Recipients, []string{"zoe@example.org"})
		if strings.Contains(fmt.Sprint(m.Header, m.Text), "Cheap pills") {
			t.Errorf("a stranger's words were mailed: %s", m.Text)
		}
		return m.Link()
	}
}

func TestASignupIsConfirmedByMail(t *testing.T) {
	t.Parallel()
	g, nextLink := mailingSandbox(t)
	first := signUp(g, "Zoë", " Zoe@Example.org").Shows("Check your mail")
	link := nextLink()
	signUp(g, "Cheap pills", "zoe@example.org")
	strangers := nextLink()
	_, err := g.Accounts.Get(t.Context(), "zoe@example.org")
	must.Be(t, err, db.ErrNotFound)

	g.Browser().Get(link) // a mail scanner
	page := g.Browser().Get(link).Shows("Hello, Zoë").Click("Make my sandbox", "password", "short", "repeat", "short").Shows("at least 12")
	password(makeSandbox(page).Click("Sign in"), "zoe@example.org").Click("Administer").Click("Continue").
		Shows("Application Developer, Sandbox Administrator").Click("Role groups").Shows("Educator", "Leader")
	makeSandbox(page).Refuses(refusal.LinkExpired)
	g.Browser().Get(strangers).Refuses(refusal.LinkExpired)

	must.Equal(t, "the page for a known address", signUp(g, "Zoë", "zoe@example.org").Body, first.Body)
	must.Equal(t, "its mail", nextLink(), g.Site.URL("/idp/forgot"))
}

func TestTheOperatorCanRequireApproval(t *testing.T) {
	t.Parallel()
	g, nextLink := mailingSandbox(t)
	root := g.NewAdmin("root", "", roles.Operator)
	signUp(g, "Zoë", "zoe@example.org")
	opened := g.Browser().Get(nextLink())
	root.Open("/settings").Click("Save", "approve_signups", "on", "terms_url", "https://terms.example")
	root.Open("/signups").Shows("No sign-up is waiting")

	makeSandbox(opened).Shows("Once yours is approved")
	password(g.Browser().Get(g.Site.URL("/admin")), "zoe@example.org").Refuses(refusal.WrongPassword)
	root.Open("/signups").Shows("Zoë", "Confirmed").Click("Approve").Shows("Sent to zoe@example.org")
	password(setPassword(g.Browser().Get(nextLink())).Click("Sign in"), "zoe@example.org").Shows("Who do you want to be?")
	root.Do("POST /signups/zoe@example.org/approval").Fails(refusal.NotFound)
}

func TestWithNoMailOnlyTheSameMachineIsShownALink(t *testing.T) {
	g := testgate.StartSandbox(t)
	root := g.NewAdmin("root", "", roles.Operator)
	for _, email := range []string{"zoe@example.org", "spam@example.org", "zoe@example.org"} {
		must.Equal(t, "a link is shown", strings.Contains(signUp(g, "Zoë", email).Shows("The operator looks").Body, "token="), false)
	}
	must.Equal(t, "waiting", len(testgate.Decode[db.Page[accounts.Signup]](root.Do("GET /signups")).Items), 2)
	root.Open("/signups").Shows("Not confirmed")
	root.Do("DELETE /signups/spam@example.org").OK()
	setPassword(g.Browser().Get(testgate.Decode[admin.Link](root.Do("POST /signups/zoe@example.org/approval")).URL)).Shows("is set")
	signUp(g, "Another", "zoe@example.org")
	root.Do("POST /signups/zoe@example.org/approval").Fails(refusal.Conflict, "already has an account")

	local := testgate.Start(t, testgate.Options{Mode: server.Sandbox, URL: "http://127.0.0.1:8080"})
	late := signUp(local, "Late", "late@example.org")
	makeSandbox(signUp(local, "Zoë", "zoe@example.org").Click("Confirm")).Shows("Your sandbox is ready")
	local.Clock.Advance(24 * time.Hour)
	late.Click("Confirm").Refuses(refusal.LinkExpired)
}

func TestAnInvitationDoesNotKeepAnyoneFromSigningUp(t *testing.T) {
	g := testgate.Start(t, testgate.Options{Mode: server.Sandbox, URL: "http://127.0.0.1:8080"})
	stranger := g.NewDeveloper("stranger")
	link := stranger.Open("/new/accounts").Click("Create and invite", "name", "Z", "email", "zoe@example.org", "roles", string(roles.Developer)).Words("dd code")
	makeSandbox(signUp(g, "Zoë", "zoe@example.org").Click("Confirm")).Shows("Your sandbox is ready")
	g.Browser().Get(link).Refuses(refusal.LinkExpired)
	makeSandbox(signUp(g, "Thief", stranger.Username).Click("Confirm")).Refuses(refusal.Conflict)
}

func TestSignupRefusals(t *testing.T) {
	g := testgate.StartSandbox(t)
	page := g.Browser().Get(g.Site.URL("/signup")).Click("Sign up", "name", "Zoë", "email", "zoe@example.org").Shows("comes with these terms")
	must.Equal(t, "name", page.Find("#name").AttrOr("value", ""), "Zoë")
	signUp(g, "Zoë", "zoe@example.org\r\nBcc: x@example.org").Shows("not an e-mail address")
	signUp(g, strings.Repeat("z", 101), "zoe@example.org").Shows("at most 100")

	for range 3 {
		signUp(g, "Zoë", "zoe@example.org").Shows("Thank you")
	}
	signUp(g, "Zoë", "ZOE@example.org").Refuses(refusal.Throttled)
	for i := range 6 {
		signUp(g, "Zoë", fmt.Sprintf("zoe%d@example.org", i)).Shows("Thank you")
	}
	signUp(g, "Zoë", "last@example.org").Refuses(refusal.Throttled)
	g.Clock.Advance(15*time.Minute + time.Second)
	signUp(g, "Zoë", "last@example.org").Shows("Thank you")
}
