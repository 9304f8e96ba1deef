//go:build unix

package e2e

import (
	"errors"
	"net/http"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"

	"github.com/jackc/pgx/v5"

	"github.com/hallpass-sso/hallpass/internal/testing/load"
	"github.com/hallpass-sso/hallpass/internal/testing/must"
	"github.com/hallpass-sso/hallpass/internal/testing/testenv"
	"github.com/hallpass-sso/hallpass/internal/testing/testweb"
)

// cluster is two nodes behind HAProxy, as deploy/haproxy.cfg has it, under a stream of logins.
type cluster struct {
	*stream
	url   string
	nodes [2]*testenv.Process
}

func startCluster(t *testing.T, stores ...string) cluster {
	t.Helper()
	front := testenv.FreeAddress(t)
	c := cluster{url: "http://" + front}
	// Both start on an empty database at once: start returns as soon as a node listens.
	for i := range c.nodes {
		address := testenv.FreeAddress(t)
		c.nodes[i] = testenv.Run(t, address, environment, binary, append([]string{"serve", "--listen", address, "--url", c.url, "--data", t.TempDir(), "--master-key", masterKey, "--log-requests"}, stores...)...)
	}
	for _, node := range c.nodes {
		testenv.Eventually(t, "a node to be ready", func() bool { return strings.Contains(node.Output.String(), "msg=ready") })
	}
	district := school(t, c.url, stores...)
	testenv.Run(t, front, []string{"LISTEN=" + front, "NODE1=" + c.nodes[0].Address, "NODE2=" + c.nodes[1].Address},
		testenv.Need(t, "haproxy", "haproxy", "/usr/sbin/haproxy"), "-db", "-f", filepath.Join(testenv.Root(), "deploy/haproxy.cfg"))
	c.stream = startStream(t, connect(t, c.url, district))
	return c
}

func (c cluster) ready(store string, want bool) {
	c.t.Helper()
	testenv.Eventually(c.t, "/readyz to tell of "+store, func() bool {
		status, body := get(c.t, c.Transport, c.url+"/readyz")
		return (status == http.StatusOK) == want && strings.Contains(body, `"`+store+`":false`) != want
	})
}

// outage takes a store away and brings it back. Meanwhile every answer is a 503, or is right.
func (c cluster) outage(store string, away, back func()) {
	c.t.Helper()
	live, revoked := c.acknowledged()
	away()
	c.ready(store, false)
	if store == "accounts" {
		c.awaitLogins() // a district's people need no LDAP
		page := testweb.New(c.t, c.Transport).Get(c.url+"/login?realm=admin").Click("Sign in", "username", "root", "password", password)
		must.Equal(c.t, "an administrator's login", page.Status, http.StatusServiceUnavailable)
	} else {
		// Until the cached set-up is stale, a token may still get its right answer.
		testenv.Eventually(c.t, "both a live and a revoked token to get 503", func() bool {
			var liveErr, revokedErr error
			var both sync.WaitGroup
			both.Go(func() { liveErr = c.Introspect(c.t.Context(), live[0]) })
			both.Go(func() { revokedErr = c.Introspect(c.t.Context(), revoked[0]) })
			both.Wait()
			if !isOutage(liveErr) {
				must.OK(c.t, liveErr)
			}
			if !isOutage(revokedErr) {
				must.Be(c.t, revokedErr, load.ErrInactive)
			}
			return isOutage(liveErr) && isOutage(revokedErr)
		})
	}
	back()
	c.ready(store, true)
	c.awaitLogins()
	for _, err := range slices.DeleteFunc(c.failed(), isOutage) {
		c.t.Errorf("with no %s: %v", store, err)
	}
	c.holds(live, revoked)
}

// freezer returns functions that make processes hang and go on.
func freezer(t *testing.T, pids func() []int) (hang, resume func()) {
	t.Helper()
	var frozen []int
	signal := func(s syscall.Signal) {
		for _, pid := range frozen {
			_ = syscall.Kill(pid, s) // a backend may have ended
		}
	}
	resume = func() { signal(syscall.SIGCONT); frozen = nil }
	t.Cleanup(resume)
	return func() { frozen = pids(); signal(syscall.SIGSTOP) }, resume
}

func backends(t *testing.T, postgres *testenv.Process) []int {
	t.Helper()
	conn, err := pgx.Connect(t.Context(), postgres.URL)
	must.OK(t, err)
	defer conn.Close(t.Context())
	var pids []int
	must.OK(t, conn.QueryRow(t.Context(), `SELECT array_agg(pid) FROM pg_stat_activity WHERE pid <> pg_backend_pid()`).Scan(&pids))
	return append(pids, postgres.PID())
}

func TestNodesAndStoresFailUnderLoad(t *testing.T) {
	t.Parallel()
	postgres, redis, slapd := testenv.Postgres(t), testenv.Redis(t), testenv.LDAP(t)
	c := startCluster(t, "--database", postgres.URL, "--redis", redis.URL, "--ldap", slapd.URL)

	t.Log("a drained node fails no login")
	c.nodes[0].Signal(syscall.SIGTERM)
	c.awaitLogins()
	c.nodes[0].Stop()
	c.nodes[0].Start()
	c.awaitLogins()
	must.OK(t, errors.Join(c.failed()...))

	t.Log("a killed one fails only those whose one-time step it had taken, and not yet answered")
	testenv.Eventually(t, "HAProxy to send logins to the first node again", func() bool {
		runs := strings.Split(c.nodes[0].Output.String(), "msg=ready")
		return len(runs) == 3 && strings.Contains(runs[2], "/oauth/token")
	})
	c.nodes[1].Kill()
	c.awaitLogins()
	for _, err := range c.failed() {
		if said := err.Error(); !strings.Contains(said, "login_used") && !strings.Contains(said, "token_reused") && !strings.Contains(said, "assertion_replayed") {
			t.Error(err)
		}
	}
	c.holds(c.acknowledged())
	c.nodes[1].Start()

	for store, server := range map[string]*testenv.Process{"sessions": redis, "database": postgres, "accounts": slapd} {
		t.Log("the store of", store, "restarts, and then hangs")
		c.outage(store, server.Stop, server.Start)
		hang, resume := freezer(t, func() []int {
			if server == postgres {
				return backends(t, postgres)
			}
			return []int{server.PID()}
		})
		c.outage(store, hang, resume)
	}
}

func TestSentinelFailsOver(t *testing.T) {
	t.Parallel()
	url, primary := testenv.RedisWithReplica(t)
	c := startCluster(t, "--database", testenv.Postgres(t).URL, "--redis", url)
	live, revoked := c.acknowledged()
	c.awaitLogins() // by when those have reached the replica
	primary.Kill()
	c.awaitLogins()
	c.ready("sessions", true)
	c.holds(live, revoked)
	if lost := slices.DeleteFunc(c.failed(), isOutage); len(lost) > streamers {
		t.Errorf("more logins were lost than were under way: %v", lost)
	}
}

func TestAKilledNodeKeepsAllThatItAcknowledged(t *testing.T) {
	t.Parallel()
	data := t.TempDir()
	node := start(t, "serve", "--data", data)
	district := school(t, node.URL, "--data", data)
	client, admin := connect(t, node.URL, district), testweb.New(t, http.DefaultTransport)
	admin.Get(node.URL+"/login?realm=admin").Click("Sign in", "username", "root", "password", password).Click("Continue")
	for _, name := range []string{"First", "Second"} {
		s := startStream(t, client)
		admin.Get(node.URL+"/admin/new/tenants").Click("Add", "id", strings.ToLower(name), "name", name).Shows("Created")
		node.Kill()
		s.stop()
		node.Start()
		s.holds(s.acknowledged())
		admin.Get(node.URL + "/admin/tenants").Shows(name)
	}
}

func TestOverloadIsShed(t *testing.T) {
	t.Parallel()
	data, redis := t.TempDir(), testenv.Redis(t)
	node := start(t, "serve", "--data", data, "--redis", redis.URL, "--max-requests", "2")
	district := school(t, node.URL, "--data", data)
	client := connect(t, node.URL, district)
	hang, resume := freezer(t, func() []int { return []int{redis.PID()} })
	hang()
	answers := make(chan error, 10)
	for range cap(answers) {
		go func() { answers <- client.ClientCredentials(t.Context()) }()
	}
	for range cap(answers) - 2 {
		must.Equal(t, "one too many gets 503", isOutage(<-answers), true)
	}
	status, _ := get(t, client.Transport, node.URL+"/healthz")
	must.Equal(t, "the health check", status, http.StatusOK)
	resume()
	for range 2 {
		if err := <-answers; !isOutage(err) { // on a slow machine their time may have run out
			must.OK(t, err)
		}
	}
	must.OK(t, client.ClientCredentials(t.Context()))
	contains(t, node.Output.String(), "overloaded")
}
