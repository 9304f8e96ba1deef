package bench

import (
	"context"
	"database/sql"
	"fmt"
	"io"
	"math/rand/v2"
	"net/http"
	"net/url"
	"path/filepath"
	"strings"
	"testing"

	_ "modernc.org/sqlite"

	"github.com/hallpass-sso/hallpass/internal/testing/must"
	"github.com/hallpass-sso/hallpass/internal/testing/testweb"
)

const liveSessions = 500_000

// crowd signs one person in, and copies all that this stored under other keys, n times over.
func (t *target) crowd(b *testing.B, n int) {
	b.Helper()
	_, err := t.login(b.Context(), t.es)
	must.OK(b, err)
	t.process.Stop()
	each := fmt.Sprintf(`WITH RECURSIVE copies (i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM copies WHERE i < %d) `, n)
	realm, tenant := fmt.Sprintf(`(i %% %d)`, t.realms), fmt.Sprintf(`'t' || (i %% %d / %[2]d * %[2]d)`, t.realms, perState)
	for file, script := range map[string]string{
		"sessions.db": `CREATE TEMP TABLE one AS SELECT * FROM entries;` +
			each + `INSERT INTO entries SELECT substr(key, 1, instr(key, ':')) || hex(randomblob(16)), value, expires FROM copies, one`,
		"hallpass.db": `CREATE TEMP TABLE person AS SELECT * FROM people LIMIT 1; CREATE TEMP TABLE visit AS SELECT * FROM people_sessions LIMIT 1;` +
			each + `INSERT INTO people SELECT hex(randomblob(21)), 'r' || ` + realm + `, user_id, name, roles, last_seen - i, search, ` + tenant + ` FROM copies, person;
			INSERT INTO people_sessions SELECT p.subject, hex(randomblob(13)), started, address, browser, NULL FROM people p, visit;
			CREATE TEMP TABLE events AS ` + each + `SELECT audit.*, i FROM copies, audit WHERE kind = 'login';
			UPDATE events SET at = at - i, reference = hex(randomblob(5)), tenant = ` + tenant + `, organization = 'd' || ` + realm + `;
			ALTER TABLE events DROP COLUMN i; INSERT INTO audit SELECT * FROM events`,
	} {
		store, err := sql.Open("sqlite", filepath.Join(t.dir, file))
		must.OK(b, err)
		_, err = store.ExecContext(b.Context(), `PRAGMA cache_size = -500000; PRAGMA synchronous = OFF;`+script)
		must.OK(b, err)
		must.OK(b, store.Close())
	}
	t.process.Start()
}

// fetching asks for a path, and checks that the answer has the text that goes with it.
func (t *target) fetching(token string, next func() (path, want string)) operation {
	return func(ctx context.Context) (func() error, error) {
		return func() error {
			path, want := next()
			req, err := http.NewRequestWithContext(ctx, http.MethodGet, "http://"+t.process.Address+path, nil)
			if err != nil {
				return err
			}
			req.Header.Set("Authorization", "Bearer "+token)
			resp, err := t.es.Transport.RoundTrip(req)
			if err != nil {
				return err
			}
			defer resp.Body.Close()
			body, err := io.ReadAll(resp.Body)
			if err == nil && (resp.StatusCode != http.StatusOK || !strings.Contains(string(body), want)) {
				err = fmt.Errorf("%s: %d %.300s", path, resp.StatusCode, body)
			}
			return err
		}, nil
	}
}

func (t *target) token(b *testing.B, username string) string {
	b.Helper()
	return testweb.New(b, t.es.Transport).Get("http://"+t.process.Address+"/login?realm=admin&next=/admin/me").
		Click("Sign in", "username", username, "password", appSecret).Click("Continue").Click("Make token", "name", "bench").Find("dd code").First().Text()
}

// BenchmarkScale holds a whole country against ten realms. Lists are read through the admin API,
// which shares the console's queries, and can ask both for the same number of rows.
func BenchmarkScale(b *testing.B) {
	targets := []*target{hallpass(b, small, false), hallpass(b, large, false)}
	tokens := map[*target]map[string]string{}
	for i, t := range targets {
		t.name = fmt.Sprint(t.realms, " realms")
		t.crowd(b, []int{100, liveSessions}[i])
		t.pids, tokens[t] = []int{t.process.PID()}, map[string]string{"root": t.token(b, "root"), "state": t.token(b, "state")}
	}
	both := func(name string, at func(*target) operation) {
		if strings.Contains(name, *only) {
			compare(b, name, []contender{{targets[0].name, targets[0].pids, at(targets[0])}, {targets[1].name, targets[1].pids, at(targets[1])}})
		}
	}
	both("Whole login", func(t *target) operation { return t.logins(t.es) })
	for name, query := range map[string]func(i int) string{
		"Picker, many found": func(int) string { return "school dist" }, "Picker, one found": districtName,
	} {
		both(name, func(t *target) operation {
			return t.fetching("", func() (string, string) {
				return "/login/search?q=" + url.QueryEscape(query(t.realms-1-rand.N(10))), "School District"
			})
		})
	}
	for _, list := range []string{"root organizations", "root apps", "root people", "root audit", "state realms", "state people", "state audit"} {
		who, what, _ := strings.Cut(list, " ")
		both("List, "+list, func(t *target) operation {
			return t.fetching(tokens[t][who], func() (string, string) { return "/admin/api/v1/" + what + "?limit=9", `"next":` })
		})
	}
}
