package sp_test

import (
	"testing"

	"github.com/hallpass-sso/hallpass/internal/platform/refusal"
	"github.com/hallpass-sso/hallpass/internal/saml/issuer"
	"github.com/hallpass-sso/hallpass/internal/testing/testgate"
	"github.com/hallpass-sso/hallpass/roles"
)

func TestALoginMayBeginAtTheProviderIfTheRealmAllows(t *testing.T) {
	g := testgate.Start(t)
	tile := func(relayState string) *response {
		return g.Maple.Respond(issuer.Request{RelayState: relayState}, teacher)
	}
	b := g.Browser()
	g.Maple.SignIn(b, tile("").Post(b).Refuses(refusal.Unsolicited).Click("Sign in"), teacher).Shows("Your apps")

	g.SetMaple(`saml: {allow_unsolicited: true}`)
	once := tile("")
	once.Post(g.Browser()).Shows("Your apps")
	once.Post(g.Browser()).Refuses(refusal.Replayed)
	tile("https://evil.example/").Post(g.Browser()).IsAt(g.Site.URL("/")).Shows("Your apps")
	tile("app=gradebook").Post(b).IsAt("https://gradebook.example")
	g.Code(gradebook, b.Get(g.Link(gradebook)))
	tile("app=nothing").Post(b).Refuses(refusal.UnknownApp)

	t.Log("an answer to a request cannot be freed from its browser")
	_, req := begin(g)
	stolen := g.Maple.Respond(req, teacher)
	stolen.RelayState = ""
	stolen.Post(g.Browser()).Refuses(refusal.RequestMismatch)
	unsign(stolen.Element).RemoveAttr("InResponseTo")
	stolen.Post(g.Browser()).Refuses(refusal.RequestMismatch)

	t.Log("a realm that copies the metadata captures nobody")
	g.Apply(`tenants: [{id: west, realms: [{id: copy, name: Copy, organization: harbor, saml: {metadata_file: maple.xml, allow_unsolicited: true}}]}]`)
	tile("").Post(g.Browser()).Refuses(refusal.Unsolicited)
	g.Apply(`tenants: [{id: west, realms: [{id: copy, saml: {allow_unsolicited: false}}]}]`)
	g.NewAdmin("remy", "west/maple", roles.RealmAdmin).Open("/audit/"+tile("").Post(g.Browser()).Words("#reference")).Shows("2 realms", "send realm=ID")
	tile("realm=maple").Post(g.Browser()).Shows("Maple Falls", "Your apps")
	tile("realm=harbor").Post(g.Browser()).Refuses(refusal.Unsolicited)
}
