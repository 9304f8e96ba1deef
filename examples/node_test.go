// Package examples tests the example that is not written in Go.
package examples

import (
	"encoding/json"
	"net"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/hallpass-sso/hallpass/hallpasstest"
	"github.com/hallpass-sso/hallpass/internal/testing/must"
	"github.com/hallpass-sso/hallpass/internal/testing/testenv"
	"github.com/hallpass-sso/hallpass/internal/testing/testweb"
)

// startNodeApp runs the example on the packages that are installed for the end-to-end tests, and
// returns its URL.
func startNodeApp(t *testing.T) (*hallpasstest.Server, string) {
	t.Helper()
	if testing.Short() {
		t.Skip("it needs Node")
	}
	modules := filepath.Join(testenv.Root(), "e2e", "node_modules")
	node := testenv.Need(t, "nodejs", "node")
	testenv.Need(t, "openid-client (npm)", filepath.Join(modules, "openid-client", "package.json"))

	// Node looks for packages only beside a script and above it.
	dir := t.TempDir()
	script, err := os.ReadFile("gradebook-node/app.mjs")
	must.OK(t, err)
	must.OK(t, os.Symlink(modules, filepath.Join(dir, "node_modules")))

	hallpass, address := hallpasstest.NewServer(t), testenv.FreeAddress(t)
	_, port, err := net.SplitHostPort(address)
	must.OK(t, err)
	env := []string{"ISSUER=" + hallpass.URL, "CLIENT_ID=" + hallpass.ClientID, "SECRET=" + hallpass.ClientSecret, "PORT=" + port}
	testenv.Run(t, address, env, node, testenv.WriteFile(t, dir, "app.mjs", string(script)))
	hallpass.Apply(`apps: [{client_id: app, redirect_uris: ["http://` + address + `/callback"]}]`)
	return hallpass, "http://" + address
}

func TestTheNodeAppSignsInAndChecksRights(t *testing.T) {
	hallpass, app := startNodeApp(t)
	browser := func(id, name, role string) *testweb.Browser {
		client := hallpass.Browser(hallpasstest.Person{UserID: id, Name: name, Roles: []string{role}})
		return testweb.New(t, client.Transport)
	}

	teacher := browser("tnguyen", "Thea Nguyen", "Teacher")
	home := teacher.Get(app + "/")
	home.Click("Grades").Shows("Sign in first")
	teacher.Get(app + "/callback?code=someone-elses").Shows("did not begin in this browser")
	home.Click("Sign in").Shows("You are Thea Nguyen", "READ_GENERAL")
	home.Click("Grades").Shows("You may read grades")
	home.Click("Sign out").Shows("signed out")
	home.Click("Grades").Shows("Sign in first")

	home = browser("s20417", "Sam Whitlock", "Student").Get(app + "/")
	home.Click("Sign in").Shows("You are Sam Whitlock")
	home.Click("Grades").Shows("The right READ_GENERAL is required")
	hallpass.Advance(time.Hour)
	home.Click("Who am I?").Shows("Sign in first")
}

func TestTheNodeAppAsksForTheVersionThatIsTested(t *testing.T) {
	var example, e2e struct{ Dependencies, DevDependencies map[string]string }
	for name, into := range map[string]any{"gradebook-node/package.json": &example, "../e2e/package.json": &e2e} {
		content, err := os.ReadFile(name)
		must.OK(t, err)
		must.OK(t, json.Unmarshal(content, into))
	}
	must.Equal(t, "dependencies", example.Dependencies, map[string]string{"openid-client": e2e.DevDependencies["openid-client"]})
}
