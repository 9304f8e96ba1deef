package e2e

import (
	"net/http"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/hallpass-sso/hallpass/internal/server/demo"
	"github.com/hallpass-sso/hallpass/internal/testing/must"
	"github.com/hallpass-sso/hallpass/internal/testing/testenv"
	"github.com/hallpass-sso/hallpass/internal/testing/testweb"
)

func output(t *testing.T, program string, args ...string) string {
	t.Helper()
	cmd := exec.CommandContext(t.Context(), program, args...)
	cmd.Env = append(os.Environ(), "no_proxy=*")
	out, err := cmd.CombinedOutput()
	if err != nil {
		t.Fatalf("%s: %v\n%s", program, err, out)
	}
	return string(out)
}

func TestDialectsAgainstTheDemo(t *testing.T) {
	t.Parallel()
	node := start(t, "demo")
	b := testweb.New(t, http.DefaultTransport)
	shown := b.Get(node.URL + "/api/oauth/authorize?client_id=terminal&Realm=maple-falls").Click("Thea").Click("Continue")

	t.Log("Edlink's client")
	testenv.Need(t, "@edlink/typescript (npm)", filepath.Join(testenv.Root(), "e2e/node_modules/@edlink/typescript/package.json"))
	b.StopAt = "/callback"
	redirect := node.URL + "/demo/apps/library/callback"
	back, err := url.Parse(b.Get(node.URL + "/sso/login?client_id=library&response_type=code&redirect_uri=" + redirect).Location())
	must.OK(t, err)
	must.Equal(t, "it read", output(t, testenv.Need(t, "nodejs", "node"), "testdata/edlink.cjs", node.URL, "library", "this-is-the-demo-secret-of-library", redirect, back.Query().Get("code")),
		"Thea Nguyen, teacher; 16 classes on 4 pages\n")

	t.Log("each page's example")
	for page, want := range map[string]string{
		"sli": `"lastSurname":"Whitlock"`, "edlink": `"$next":`, "slz": `"name":"Maple Falls School District"`, "smartermeasure": "<status>success", "watermark": `"status":"created"`,
	} {
		doc, err := os.ReadFile(filepath.Join(testenv.Root(), "docs/dialects", page+".md"))
		must.OK(t, err)
		example := regexp.MustCompile("(?s)```sh\n(.*?)```").FindStringSubmatch(string(doc))[1]
		contains(t, output(t, "sh", "-ec", "CODE="+strings.Split(shown.Body, `"`)[3]+"\n"+strings.ReplaceAll(example, "http://127.0.0.1:8080", node.URL)), want)
	}

	t.Log("oauthlib")
	testenv.Need(t, "python3-oauthlib", "/usr/lib/python3/dist-packages/oauthlib/__init__.py")
	must.Equal(t, "rows imported", output(t, "/usr/bin/python3", "testdata/watermark.py", node.URL, "sis", "this-is-the-demo-secret-of-sis"),
		"hierarchy 1; users 1; terms 1; group_templates 1; groups 1; group_memberships 1; academic_data 1; ")
}

func TestALaunchedAppsTimeShowsOnTheUsagePage(t *testing.T) {
	t.Parallel()
	b, node := chromium(t), start(t, "demo")
	b.open(node.URL+"/login?realm=maple-falls").click("Sam", "Hello").click("Story Time", "Once upon a time")
	contains(t, b.text("#profile"), `"lastName": "Whitlock"`, `"role": "student"`)
	b.inspect("demo-launched")
	testenv.Eventually(t, "the page to have been open long enough to count", func() bool {
		return b.eval(`String(performance.now() - performance.getEntriesByType("navigation")[0].loadEventEnd > 2000)`) == "true"
	})
	b.click("Hallpass portal", "Hello").open(node.URL+"/login?realm=admin&force=1&next=/admin").
		set("username", "district", "password", demo.Password).click("Sign in", "Hello").click("Usage", "Story Time").inspect("usage")
	if shown := b.text("main"); !regexp.MustCompile(`Story Time 1 [1-9]`).MatchString(shown) {
		t.Errorf("want one launch and some time in %s", shown)
	}
}
