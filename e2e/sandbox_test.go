package e2e

import (
	"encoding/json"
	"os/exec"
	"regexp"
	"strconv"
	"testing"

	"github.com/hallpass-sso/hallpass/internal/server/demo"
	"github.com/hallpass-sso/hallpass/internal/testing/must"
	"github.com/hallpass-sso/hallpass/internal/testing/testenv"
	"github.com/hallpass-sso/hallpass/internal/testing/testgate"
)

// command returns the nth command on the page, as its Copy button would.
func (b tab) command(n int) string {
	return b.eval("document.querySelectorAll('.command pre')[" + strconv.Itoa(n) + "].textContent")
}

// paste runs commands in a shell, and returns the JSON that they print.
func paste(t *testing.T, commands string) (answer testgate.Answer) {
	t.Helper()
	testenv.Need(t, "curl", "curl")
	shell := exec.CommandContext(t.Context(), "sh", "-c", commands)
	shell.Env = append(shell.Environ(), "no_proxy=*")
	out, err := shell.Output()
	must.OK(t, err)
	must.OK(t, json.Unmarshal(out, &answer))
	answer.Body = string(out)
	return answer
}

func TestFromSignupToATokenAsATeacherAndAPrincipal(t *testing.T) {
	for name, flags := range accountStores {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			smtp, inbox := testenv.SMTP(t)
			node := start(t, append([]string{"serve", "--mode", "sandbox", "--data", t.TempDir(), "--smtp", smtp, "--mail-from", "sso@example.org"}, flags(t)...)...)
			b := chromium(t)
			b.open(node.URL).click("Get a sandbox", "made-up district").set("name", "Zoë Park", "email", "zoe@example.org", "terms", "on").click("Sign up", "Check your mail")
			b.open(testenv.NextMail(t, inbox).Link()).set("password", password, "repeat", password).click("Make my sandbox", "is ready").
				click("Sign in", "Developer sign-in").set("username", "zoe@example.org", "password", password).click("Sign in", "Who do you want to be?").
				click("Administer my sandbox", "Hello, Zoë Park")

			t.Log("the quick start's own commands give a token")
			appURL, configureApp := starCharts(t, node.URL)
			b.click("Register an app", "works at once").set("name", "Star Charts").fill("[name=redirect_uris]", "\n"+appURL+"/callback\n").
				click("Register", "no secret yet").click("Make the secret", "Copy it now")
			configureApp(b.text(".facts > :first-child code"), b.text(".facts > :last-child code"))
			secret := b.command(0) + "\n"
			b.click("Go on to the quick start", "Last failed").click("Try the login link", "Who do you want to be?").click("Teacher", "A code for Star Charts")
			tokens := paste(t, secret+b.command(0))
			contains(t, paste(t, "ACCESS_TOKEN="+tokens.AccessToken+"\n"+b.command(1)).Body, `"name":"Tessa Lindqvist"`, `"act":{"sub":"`)
			contains(t, paste(t, secret+"REFRESH_TOKEN="+tokens.RefreshToken+"\n"+b.command(2)).Body, `"access_token"`)
			paste(t, "SECRET=wrong\n"+b.command(0))
			b.click("Quick start", "bad_client_credentials")

			t.Log("a real app sees the teacher, and after a switch the principal")
			b.open(appURL).sees("Star Charts greets Tessa Lindqvist with [AGGREGATE_READ READ_GENERAL READ_PUBLIC] <nil>")
			b.open(node.URL).sees("Apps see you as Tessa Lindqvist").open(b.eval("document.querySelector('#impersonation a').href")).click("Principal", "Hello, Pablo")
			b.open(appURL).sees("Star Charts greets Pablo Nakamura with [AGGREGATE_READ READ_GENERAL READ_PUBLIC READ_RESTRICTED] <nil>")
		})
	}
}

func TestTheDemosSandboxAndItsPages(t *testing.T) {
	t.Parallel()
	b, node := chromium(t), start(t, "demo")
	at := func(route string) tab { return b.open(node.URL + "/sandbox" + route) }
	b.open(node.URL+"/login?realm=maple-falls").click("Thea", "Hello")
	b.open(node.URL+"/demo/").click("Test Homework Helper", "Developer sign-in").inspect("sandbox-password").
		set("username", demo.Developer, "password", demo.Password).click("Sign in", "Who do you want").inspect("sandbox-choose").
		click("Teacher", "Hello, Tessa").click("Switch user", "Who do you want").
		set("user_id", "kim", "name", "Kim Okada", "roles", "Parent").click("Show the rights", "that will result").inspect("sandbox-preview").
		click("Test as this person", "Hello, Kim Okada")
	b.open(node.URL).sees("Hello, Thea") // the two gateways' cookies are apart
	at("/").inspect("sandbox-portal").click("Open the console", "Who do you want").click("Administer", "Hello, Dara").inspect("sandbox-home").
		click("Role groups", "holds at once").inspect("sandbox-role-groups")
	at("/admin/sandbox").inspect("sandbox").click("Reset this sandbox", "cannot be undone").inspect("sandbox-reset")

	t.Log("an installed app's commands use PKCE, and a code is only ever text")
	at("/admin/new/apps").set("name", "Tablet", "installed", "Installed").inspect("sandbox-new-app").click("Register", "Last failed").
		click("Try the login link", "A code for Tablet").inspect("sandbox-callback")
	contains(t, paste(t, b.command(0)).Body, `"id_token"`)
	b.open(regexp.MustCompile(`code=[^&]*`).ReplaceAllLiteralString(b.url(), "code=x%27%3Becho+oops%3B%27"))
	must.Equal(t, "cause", paste(t, b.command(0)).Cause, "unknown_token")
	b.click("Quick start", "unknown_token").inspect("sandbox-quick-start")

	at("/signup").inspect("signup").set("name", "Zoë", "email", "zoe@example.org", "terms", "on").click("Sign up", "One more step").
		click("Confirm", "New password").inspect("signup-confirm")
}

func TestTheOperatorsPageOfSignups(t *testing.T) {
	t.Parallel()
	b, data := chromium(t), t.TempDir()
	apply(t, `{settings: {approve_signups: true}, accounts: [{username: root, name: Rae, password: "${PASSWORD}", roles: [Operator]}]}`, "--data", data)
	node := start(t, "serve", "--mode", "sandbox", "--data", data)
	b.open(node.URL+"/signup").set("name", "Zoë", "email", "zoe@example.org", "terms", "on").click("Sign up", "One more step").
		click("Confirm", "Hello, Zoë").click("Ask for my sandbox", "Thank you")
	b.open(node.URL+"/admin/signups").set("username", "root", "password", password).click("Sign in", "Not confirmed").inspect("signups").
		click("Approve", "Give them this link")
}

func TestADataStoreKeepsItsMode(t *testing.T) {
	t.Parallel()
	for made, other := range map[string]string{"production": "sandbox", "sandbox": "production"} {
		data := t.TempDir()
		start(t, "serve", "--mode", made, "--data", data).Stop()
		contains(t, hallpass(t, 1, "serve", "--mode", other, "--data", data, "--listen", "127.0.0.1:0"), "made in "+made+" mode, and cannot start in "+other+" mode")
		contains(t, start(t, "serve", "--mode", made, "--data", data).Output.String(), "msg=ready")
	}
}
