package e2e

import (
	"regexp"
	"testing"

	"github.com/chromedp/cdproto/network"
	"github.com/chromedp/chromedp"

	"github.com/hallpass-sso/hallpass/internal/server/demo"
	"github.com/hallpass-sso/hallpass/internal/testing/must"
	"github.com/hallpass-sso/hallpass/internal/testing/testenv"
)

func TestTheDemoInChromium(t *testing.T) {
	t.Parallel()
	b := chromium(t)
	node := start(t, "demo")
	urls := regexp.MustCompile(`http\S+`).FindAllString(node.Output.String(), -1)
	must.Equal(t, "URLs printed", urls, []string{node.URL + "/demo/"})

	t.Log("a teacher goes from the app through the picker and the district, and back")
	b.open(urls[0]).inspect("demo").click("Gradebook", "continue to Gradebook").inspect("picker").fill("#q", "map")
	testenv.Eventually(t, "the type-ahead", func() bool { return b.text("#results") == "M Maple Falls School District State of Westmark" })
	b.click("Maple Falls", "Who are you today?").inspect("district")
	contains(t, b.url(), "http://localhost:")
	b.click("Thea Nguyen", "Hello, Thea Nguyen").inspect("app")
	contains(t, b.url(), "http://127.0.0.1:")
	must.Equal(t, "rights", b.text("#rights"), "AGGREGATE_READ READ_GENERAL READ_PUBLIC")

	must.Equal(t, "classes", b.text("#classes"), "Reading 3A Mathematics 3A Science 3A Reading 4A Mathematics 4A")

	t.Log("she enters the second app with no prompt, and logs out of both")
	b.click("Open Reading Room", "Reading Room never saw your password")
	b.open(node.URL).sees("Your apps").inspect("portal")
	b.open(node.URL + "/oauth/logout").sees("Sign out?").inspect("sign-out")
	b.open(node.URL+"/demo/apps/library/").click("Sign out of all apps", "You are not signed in")
	b.open(node.URL+"/demo/apps/gradebook/").sees("You are not signed in").click("Sign in with your school", "Used last time").inspect("picker-again")

	t.Log("a refusal explains itself, and Back is no dead end")
	b.click("Maple Falls", "Who are you today?").click("Bea Driscoll", "the Maple Falls front office").inspect("refusal")
	b.do(chromedp.Reload()).sees("That sign-in is already over").click("Continue to Gradebook", "You are not signed in")

	t.Log("an operator signs in")
	b.open(urls[0]).click("Sign in as an administrator", "User name").fill("#username", "operator").fill("#password", "not it").
		click("Sign in", "is not right").inspect("password").fill("#password", demo.Password).click("Sign in", "Hello, Olive Okafor")
	b.open(node.URL).click("Sign out", "You are signed out").inspect("signed-out")
}

func TestALoginNeedsNoJavaScript(t *testing.T) {
	t.Parallel()
	b, node := chromium(t), start(t, "demo")
	_, err := chromedp.Call(b.ctx, network.SetBlockedURLs, network.SetBlockedURLsParams{
		URLPatterns: []*network.BlockPattern{{URLPattern: "http://*:*/assets/hallpass.js?*", Block: true}},
	})
	must.OK(t, err)
	b.open(node.URL).fill("#q", "harb").click("Search", "Harbor Point").click("Harbor Point", "Who are you today?").
		click("Lena Kowalski", "If nothing happens").inspect("forward").click("Continue", "Hello, Lena Kowalski")
}

func TestSimpleSAMLphpInChromium(t *testing.T) {
	t.Parallel()
	b, data := chromium(t), t.TempDir()
	node := start(t, "serve", "--data", data)
	federate(t, node.URL, "--data", data)
	b.open(node.URL).click("Maple Falls", "Enter your username").fill("#username", "tnguyen").fill("#password", "teacher password")
	b.do(chromedp.Click("#submit_button")).sees("Hello, Thea Nguyễn")
}
