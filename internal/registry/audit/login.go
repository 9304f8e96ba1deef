package audit

import (
	"github.com/hallpass-sso/hallpass/internal/registry/identity"
	"github.com/hallpass-sso/hallpass/internal/registry/orgs"
)

// Login returns the event of someone's signing in or out, through an app if one is named.
func Login(action string, id identity.Identity, org orgs.Ref, app string) Event {
	return Event{Kind: KindLogin, Action: action, Actor: id.UserID, Impersonator: id.Impersonator.Username, Organization: org, Realm: id.Realm, App: app}
}
