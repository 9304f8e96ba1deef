package hallpasstest_test

import (
	"context"
	"encoding/json"
	"fmt"
	"net/http"
	"runtime"
	"sync"
	"testing"
	"time"

	"github.com/hallpass-sso/hallpass/hallpasstest"
	"github.com/hallpass-sso/hallpass/internal/testing/must"
)

var (
	teacher = hallpasstest.Person{UserID: "tnguyen", Name: "Thea Nguyễn", Roles: []string{"Teacher", "Chess Club"}}
	student = hallpasstest.Person{UserID: "s20417", Roles: []string{"Student"}}
	driver  = hallpasstest.Person{UserID: "bdriscoll", Roles: []string{"Bus Driver"}}
)

// claims is an answer from userinfo: a person, or the cause of a refusal.
type claims struct {
	Sub, Tenant, Realm, Organization, Name string
	UserID                                 string `json:"user_id"`
	Roles, Rights                          []string
	Cause                                  string
}

// userinfo panics on failure, because the examples call it too.
func userinfo(hallpass *hallpasstest.Server, token string) (c claims) {
	req, err := http.NewRequestWithContext(context.Background(), http.MethodGet, hallpass.URL+"/oauth/userinfo", nil)
	if err != nil {
		panic(err)
	}
	req.Header.Set("Authorization", "Bearer "+token)
	resp, err := http.DefaultClient.Do(req)
	if err != nil {
		panic(err)
	}
	defer resp.Body.Close()
	if err := json.NewDecoder(resp.Body).Decode(&c); err != nil {
		panic(err)
	}
	return c
}

func TestATokenStandsForThePerson(t *testing.T) {
	t.Parallel()
	hallpass := hallpasstest.NewServer(t)
	first, other := hallpass.Token(teacher), hallpass.Token(student)

	must.Equal(t, "claims", userinfo(hallpass, first), claims{
		Sub: userinfo(hallpass, hallpass.Token(teacher)).Sub, Tenant: "state", Realm: "district", Organization: "district",
		UserID: "tnguyen", Name: "Thea Nguyễn", Roles: []string{"Teacher"}, Rights: []string{"AGGREGATE_READ", "READ_GENERAL", "READ_PUBLIC"},
	})
	if userinfo(hallpass, other).Sub == userinfo(hallpass, first).Sub {
		t.Error("two people have one sub")
	}
}

func TestTokenCallsNoneOfTheAppsHandlers(t *testing.T) {
	t.Parallel()
	a := newApp(t, http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) { t.Errorf("the app got %s", r.URL) }))
	must.Equal(t, "user id", userinfo(a.hallpass, a.hallpass.Token(teacher)).UserID, "tnguyen")
}

func TestTokensCanBeMadeConcurrently(t *testing.T) {
	t.Parallel()
	hallpass := hallpasstest.NewServer(t)
	var all sync.WaitGroup
	for i := range 8 {
		all.Go(func() {
			p := hallpasstest.Person{UserID: fmt.Sprint("s", i), Roles: student.Roles}
			must.Equal(t, "user id", userinfo(hallpass, hallpass.Token(p)).UserID, p.UserID)
		})
	}
	all.Wait()
}

func TestServersShareNoData(t *testing.T) {
	t.Parallel()
	one, other := hallpasstest.NewServer(t), hallpasstest.NewServer(t)
	must.Equal(t, "cause", userinfo(other, one.Token(teacher)).Cause, "unknown_token")
}

func TestLoginsWorkAfterTimeHasMoved(t *testing.T) {
	t.Parallel()
	hallpass := hallpasstest.NewServer(t)
	hallpass.Advance(400 * 24 * time.Hour)
	must.Equal(t, "user id", userinfo(hallpass, hallpass.Token(teacher)).UserID, "tnguyen")
}

func TestTheServerOutlastsLaterCleanups(t *testing.T) {
	t.Parallel()
	hallpass := hallpasstest.NewServer(t)
	t.Cleanup(func() { must.Equal(t, "user id", userinfo(hallpass, hallpass.Token(teacher)).UserID, "tnguyen") })
}

// fatalRecorder is a test whose Fatalf ends the goroutine without failing the real test.
type fatalRecorder struct {
	testing.TB
	err error
}

func (f *fatalRecorder) Fatalf(format string, args ...any) {
	f.err = fmt.Errorf(format, args...)
	runtime.Goexit()
}

func TestAMistakeEndsTheTestAndSaysWhy(t *testing.T) {
	t.Parallel()
	for want, mistake := range map[string]func(*hallpasstest.Server){
		`["Bus Driver"]: the login ended with 403`: func(s *hallpasstest.Server) { s.Token(driver) },
		`a token for ""`:        func(s *hallpasstest.Server) { s.Token(hallpasstest.Person{Roles: teacher.Roles}) },
		"line 2: redirect_uris": func(s *hallpasstest.Server) { s.Apply("apps:\n- {client_id: app, redirect_uris: [nowhere]}") },
		"the app has no redirect URI": func(s *hallpasstest.Server) {
			s.Apply("apps: [{client_id: app, redirect_uris: []}]")
			s.Token(teacher)
		},
	} {
		recorder := &fatalRecorder{TB: t}
		var test sync.WaitGroup
		test.Go(func() { mistake(hallpasstest.NewServer(recorder)) })
		test.Wait()
		must.Say(t, recorder.err, want)
	}
}
