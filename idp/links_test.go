package idp_test

import (
	"net/http"
	"sync"
	"testing"
	"time"

	"github.com/hallpass-sso/hallpass/internal/admin"
	"github.com/hallpass-sso/hallpass/internal/platform/mail"
	"github.com/hallpass-sso/hallpass/internal/platform/refusal"
	"github.com/hallpass-sso/hallpass/internal/testing/must"
	"github.com/hallpass-sso/hallpass/internal/testing/testenv"
	"github.com/hallpass-sso/hallpass/internal/testing/testgate"
	"github.com/hallpass-sso/hallpass/internal/testing/testweb"
	"github.com/hallpass-sso/hallpass/roles"
)

func setPassword(p *testweb.Page, fields ...string) *testweb.Page {
	return p.Click("Set password", append(fields, "password", testgate.Password, "repeat", testgate.Password)...)
}

func TestTheFirstLinkCreatesOneOperator(t *testing.T) {
	g := testgate.Start(t)
	var pages []*testweb.Page
	for range 2 { // as two nodes would
		link, err := g.Admin.FirstLink(t.Context())
		must.OK(t, err)
		pages = append(pages, g.Browser().Get(link))
	}
	page := setPassword(pages[0], "name", "Olive", "username", "olive", "email", "wrong").Shows("not an e-mail address")
	password(setPassword(page, "email", "").Click("Sign in"), "olive").Click("Continue").Shows("Hello, Olive", "Tenants")

	setPassword(pages[1], "name", "Mallory", "username", "mallory").Refuses(refusal.LinkExpired)
	link, err := g.Admin.FirstLink(t.Context())
	must.OK(t, err)
	must.Equal(t, "the next start's link", link, "")
}

func TestALinkWorksOnceAndOnlyForAWhile(t *testing.T) {
	g := testgate.Start(t)
	root, dev := g.NewAdmin("root", "", roles.Operator), g.NewAdmin("dev", "", roles.Developer)
	reset := func() string { return testgate.Decode[admin.Link](root.Do("POST /accounts/dev/reset")).URL }
	dead := func(link string) { g.Browser().Get(link).Refuses(refusal.LinkExpired) }

	replaced, outdated := reset(), reset()
	dead(replaced)
	root.Do(`PATCH /accounts/dev {"roles":["Operator"]}`).OK()
	dead(outdated)

	link := reset()
	g.Browser().Get(link) // a mail scanner
	page := g.Browser().Get(link).Click("Set password", "password", "short", "repeat", "short").Shows("at least 12")
	setPassword(page).Shows("Your password is set")
	setPassword(page).Refuses(refusal.LinkExpired)
	dev.Open("").Refuses(refusal.CredentialsChanged)
	dev.Do("GET /me").Fails(refusal.BadAPIToken)

	leaver := g.NewAdmin("leaver", "", roles.Operator)
	kept := testgate.Decode[admin.Link](leaver.Do("POST /accounts/root/invitation")).URL
	root.Do(`PATCH /accounts/leaver {"roles":["Application Developer"]}`).OK()
	dead(kept)

	link = reset()
	g.Clock.Advance(24 * time.Hour)
	dead(link)
}

func withMail(t *testing.T, url string) (*testgate.Gateway, *testgate.Admin) {
	t.Helper()
	sender, err := mail.NewSender(url, "Hallpass <sso@example.org>")
	must.OK(t, err)
	g := testgate.Start(t, testgate.Options{Mail: sender})
	return g, g.NewAdmin("root", "", roles.Operator)
}

func linkIn(t *testing.T, inbox <-chan testenv.Mail, name string) string {
	t.Helper()
	m := testenv.NextMail(t, inbox)
	to, err := m.Header.AddressList("To")
	must.OK(t, err)
	if len(to) != 1 || to[0].Name != name || len(m.Recipients) != 1 || m.Recipients[0] != "zoe@example.org" {
		t.Errorf("sent to %v as %v", m.Recipients, m.Header)
	}
	return m.Link()
}

func invite(root *testgate.Admin, name string) *testweb.Page {
	return root.Open("/new/accounts").Click("Create and invite", "name", name, "username", "zoe", "email", "zoe@example.org", "roles", "Operator")
}

func TestLinksGoByMailWhenThereIsAServer(t *testing.T) {
	url, inbox := testenv.SMTP(t)
	g, root := withMail(t, url)
	const name = `Zoë" <evil@example.org>, "Lee`
	invite(root, "Zoë\r\nBcc: evil@example.org").Shows("one line of plain text")
	must.Equal(t, "link on the page", invite(root, name).Shows("Sent to zoe@example.org").Words("code"), "")
	setPassword(g.Browser().Get(linkIn(t, inbox, name))).Shows("Your password is set")

	g.RunJobs()
	forgot := g.Browser().Get(g.Site.URL("/admin")).Click("Forgotten")
	ask := func(username string) *testweb.Page { return forgot.Click("Send the link", "username", username) }
	must.Equal(t, "the answers", ask("nobody").Body, ask("ZOE").Body)
	setPassword(g.Browser().Get(linkIn(t, inbox, name))).Shows("Your password is set")
	ask("nobody")
	ask("nobody")
	ask("nobody").Refuses(refusal.Throttled)
}

func TestALinkThatCannotBeMailedIsShown(t *testing.T) {
	g, root := withMail(t, "smtp://"+testenv.FreeAddress(t))
	link := invite(root, "Zoë").Shows("could not be sent").Words("code")
	g.Browser().Get(link).Shows("Hello, Zoë")
}

func TestALoginDuringAResetDoesNotOutliveIt(t *testing.T) {
	g := testgate.Start(t)
	g.AddOperator()
	b := g.Browser()
	page := b.Get(g.Site.URL("/admin"))
	// The reset is made and committed while logins with the old password keep arriving.
	var last *testweb.Page
	var wg sync.WaitGroup
	wg.Go(func() { g.Apply(`accounts: [{username: root, password: "the new password"}]`) })
	for next := password(page, "root"); next.Status == http.StatusOK; next = password(page, "root") {
		last = next
	}
	wg.Wait()
	if last != nil {
		last.Click("Continue").Refuses(refusal.CredentialsChanged)
	}
	b.Get(g.Site.URL("/admin")).Shows("Administrator sign-in")
}
