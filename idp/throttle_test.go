package idp_test

import (
	"fmt"
	"net/http"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/hallpass-sso/hallpass/internal/platform/refusal"
	"github.com/hallpass-sso/hallpass/internal/testing/must"
	"github.com/hallpass-sso/hallpass/internal/testing/testgate"
	"github.com/hallpass-sso/hallpass/internal/testing/testweb"
)

// guess is wrong without the cost of a hash.
var guess = strings.Repeat("x", 2000)

// desk is a browser at some address, showing the password page.
type desk struct{ page *testweb.Page }

func deskAt(g *testgate.Gateway, address string) desk { return deskWith(g, g.Browser(), address) }

func deskWith(g *testgate.Gateway, b *testweb.Browser, address string) desk {
	b.Header.Set("X-Forwarded-For", address)
	return desk{b.Get(g.Site.URL("/login?realm=admin&force=1"))}
}

func (d desk) try(username, password string) *testweb.Page {
	return d.page.Click("Sign in", "username", username, "password", password)
}

func (d desk) admitsRoot() { d.try("root", testgate.Password).Shows("Signing you in") }

func TestGuessingIsStoppedAlikeForKnownAndUnknownNames(t *testing.T) {
	g := testgate.Start(t)
	g.AddOperator()
	guesser := deskAt(g, "203.0.113.1")
	for _, name := range []string{"root", "nobody"} {
		for i := range 5 {
			guesser.try(strings.Repeat(" ", i)+strings.ToUpper(name), guess).Refuses(refusal.WrongPassword)
		}
		// Hammering on does not use up the account's allowance at other addresses.
		for range 30 {
			guesser.try(name, testgate.Password).Refuses(refusal.Throttled)
		}
	}
	deskAt(g, "203.0.113.2").admitsRoot()
	g.Clock.Advance(15 * time.Minute)
	guesser.admitsRoot()
}

func TestGuessingFromManyAddressesCannotLockTheOwnerOut(t *testing.T) {
	g := testgate.Start(t)
	g.AddOperator()
	g.Apply(`accounts: [{username: mallory, name: Mallory, password: "${PASSWORD}", roles: [Application Developer]}]`)
	owner, insider := g.Browser(), g.Browser()
	g.SignIn(owner, "root")
	g.SignIn(insider, "mallory")

	for i := range 20 {
		deskAt(g, fmt.Sprintf("203.0.113.%d", i)).try("root", guess).Refuses(refusal.WrongPassword)
	}
	deskAt(g, "198.51.100.1").try("root", testgate.Password).Refuses(refusal.Throttled)
	deskWith(g, insider, "198.51.100.1").try("root", testgate.Password).Refuses(refusal.Throttled)
	deskWith(g, owner, "198.51.100.1").admitsRoot()
}

func TestOneAddressIsSlowedWithoutLockingOutItsSchool(t *testing.T) {
	g := testgate.Start(t)
	g.AddOperator()
	const school = "2001:db8::"
	prankster := deskAt(g, school+"1")
	for i := range 600 {
		prankster.try(fmt.Sprint("name", i), guess).Refuses(refusal.WrongPassword)
	}
	deskAt(g, school+"2").try("name599", guess).Refuses(refusal.Throttled)
	deskAt(g, school+"3").admitsRoot()
}

func TestParallelGuessesCannotOutrunTheCount(t *testing.T) {
	g := testgate.Start(t)
	var checked atomic.Int32
	var wg sync.WaitGroup
	for range 30 {
		d := deskAt(g, "203.0.113.1")
		wg.Go(func() {
			if d.try("root", guess).Status != http.StatusTooManyRequests {
				checked.Add(1)
			}
		})
	}
	wg.Wait()
	must.Equal(t, "guesses checked", checked.Load(), 5)
}
