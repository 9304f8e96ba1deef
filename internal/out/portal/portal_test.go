package portal_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/hallpass-sso/hallpass/internal/platform/refusal"
	"github.com/hallpass-sso/hallpass/internal/testing/must"
	"github.com/hallpass-sso/hallpass/internal/testing/testgate"
	"github.com/hallpass-sso/hallpass/internal/testing/testweb"
	"github.com/hallpass-sso/hallpass/realms"
)

func TestThePortalListsOnlyTheAppsThatAPersonMayUse(t *testing.T) {
	t.Parallel()
	g := testgate.Start(t)
	for realm, c := range map[string]struct {
		district *testgate.District
		want     []string
	}{
		"maple":  {g.Maple, []string{"Gradebook", "Library", "Tablet"}},
		"harbor": {g.Harbor, []string{"Library", "Tablet"}},
	} {
		b := g.Browser()
		page := c.district.SignIn(b, b.Get(g.Site.URL("/?realm="+realm)), testgate.Teacher).Shows("Thea")
		for _, app := range []string{"Gradebook", "Library", "Tablet"} {
			must.Equal(t, realm+" lists "+app, strings.Contains(page.Words(".tiles"), app), slices.Contains(c.want, app))
		}
	}
}

func TestALaunchLinkLeadsOnlyToAnApprovedApp(t *testing.T) {
	t.Parallel()
	g := testgate.Start(t)
	launch := func(d *testgate.District, realm string, person realms.Asserted) *testweb.Page {
		b := g.Browser()
		return d.SignIn(b, b.Get(g.Site.URL("/launch/gradebook?realm="+realm)), person)
	}
	launch(g.Maple, "maple", testgate.Teacher).IsAt("https://gradebook.example/")
	launch(g.Harbor, "harbor", testgate.Teacher).Refuses(refusal.AppNotApproved)
	launch(g.Maple, "maple", testgate.Person("bea", "Driver")).Refuses(refusal.NoRoleGroup)
}
