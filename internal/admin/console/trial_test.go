package console_test

import (
	"strings"
	"testing"
	"time"

	"github.com/hallpass-sso/hallpass/internal/platform/refusal"
	"github.com/hallpass-sso/hallpass/internal/testing/must"
	"github.com/hallpass-sso/hallpass/internal/testing/testgate"
	"github.com/hallpass-sso/hallpass/realms"
	"github.com/hallpass-sso/hallpass/roles"
)

func TestATestLoginShowsTheWayFromAttributesToRights(t *testing.T) {
	g := testgate.Start(t)
	g.SetMaple(`disabled: true, attributes: {user_id: staffNumber}`)
	remy, colleague := g.NewAdmin("remy", "west/maple", roles.RealmAdmin), g.NewAdmin("colleague", "west/maple", roles.RealmAdmin)
	person := realms.Asserted{NameID: "x", Attributes: []realms.Attribute{{Name: "staffNo", Values: []string{"0042"}}, {Name: "jobs", Values: []string{"Coach;Teacher"}}}}
	atProvider := remy.Open("/realms/maple/test").Click("Start a test login")
	must.Equal(t, "the provider is to ask again", g.Maple.Request(atProvider).Force, true)

	result := g.Maple.SignIn(remy.Browser, atProvider, person).Shows("staffNo", "0042", "refused with no_user_id").
		Click("Save and look again", "attributes.user_id", "staffNo").Shows("refused with no_role_group").
		Click("Save and look again", "attributes.roles", "jobs", "attributes.role_separator", ";").Shows("would be let in", "Educator", "READ_GENERAL")

	remy.Get(g.Site.URL("/")).Shows("Hello, remy")
	must.Equal(t, "people", strings.Contains(remy.Do("GET /people").OK().Body, "0042"), false)
	must.Equal(t, "a colleague sees it", strings.Contains(colleague.Get(result.URL.String()).Body, "0042"), false)
	g.Clock.Advance(31 * time.Minute)
	must.Equal(t, "it is kept", strings.Contains(remy.Get(result.URL.String()).Body, "0042"), false)
}

func TestAFailedTestLoginLeadsToItsDiagnosis(t *testing.T) {
	g := testgate.Start(t)
	remy := g.NewAdmin("remy", "west/maple", roles.RealmAdmin)
	req := g.Maple.Request(remy.Open("/realms/maple/test/start"))
	g.Harbor.Respond(req, testgate.Teacher).Post(remy.Browser).Refuses(refusal.UnknownKey).Click("See the diagnosis").Click("unknown_key").Shows("What to change")

	t.Log("the link cannot be handed to someone else, to read their attributes")
	g.Maple.Respond(req, testgate.Teacher).Post(g.Browser()).Refuses(refusal.WrongBrowser)
}
