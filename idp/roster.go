package idp

import (
	"cmp"
	"context"

	"github.com/hallpass-sso/hallpass/internal/platform/refusal"
	"github.com/hallpass-sso/hallpass/internal/registry/accounts"
	"github.com/hallpass-sso/hallpass/internal/roster"
	"github.com/hallpass-sso/hallpass/realms"
)

// checkRoster returns the person in a realm's roster who has a password. The name may be their
// e-mail address, their user name or their id.
func (p *Provider) checkRoster(ctx context.Context, realm realms.Realm, username, password string) (realms.Asserted, error) {
	var person *roster.Entry
	for _, by := range []roster.Alias{roster.ByEmail, roster.ByUsername, ""} {
		found, err := p.c.Admin.Roster.Link(ctx, roster.Login{Within: realm.Organization, By: by, Value: username, Kinds: roster.People})
		if err != nil {
			return realms.Asserted{}, err
		}
		if person == nil && found != nil && found.Hash != "" {
			person = found
		}
	}
	right, err := accounts.Verify(ctx, cmp.Or(person, &roster.Entry{}).Hash, password)
	if err != nil || !right {
		// The name stays out of the log: people type passwords into that field.
		return realms.Asserted{}, cmp.Or(err, error(refusal.WrongPassword.Because("nobody in the roster has that name and password")))
	}
	described := personaOf(*person)
	if person.Kind == roster.Staff {
		described.Roles = []string{"Staff", person.Type} // no default role group matches these: the district decides
	}
	if realm.RosterLink == realms.LinkByUsername {
		described.UserID = cmp.Or(person.Username, person.SourceID)
	}
	said := described.asserted()
	// Two kinds of people may share an id, and must not share a sub.
	said.NameID = string(person.ID)
	return said, nil
}
