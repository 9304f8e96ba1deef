package server

import (
	"github.com/hallpass-sso/hallpass/internal/core/login"
	"github.com/hallpass-sso/hallpass/internal/in/ldap"
	"github.com/hallpass-sso/hallpass/internal/in/oidc"
	"github.com/hallpass-sso/hallpass/internal/in/rosterpasswords"
	"github.com/hallpass-sso/hallpass/internal/in/smartermeasure"
	"github.com/hallpass-sso/hallpass/internal/in/watermark"
	"github.com/hallpass-sso/hallpass/internal/platform/outbound"
	"github.com/hallpass-sso/hallpass/sp"
)

// realmKinds lists the kinds of realm beside SAML.
func realmKinds(s *Stores, networks outbound.Networks) []login.Kind {
	return []login.Kind{
		oidc.Kind(networks),
		ldap.Kind(networks),
		rosterpasswords.Kind(s.Roster),
	}
}

// waysIn returns the routes that districts' systems call. The other realm kinds mount theirs with the login flow.
func (c *core) waysIn(admin administration, out waysOut) ([]part, error) {
	provider, err := sp.New(sp.Config{
		Site: c.Site, Keys: c.keys, KV: c.kv, Realms: c.stores.Realms, Clock: c.Clock,
		Login: c.login, Logout: c.logout, Kinds: c.kinds, Channels: c.channels, BuiltIn: out.builtIn.Describe, Refetch: admin.service.Refetch,
	})
	return []part{
		provider,
		smartermeasure.API{Core: out.dialects, DB: c.stores.DB},
		watermark.API{Core: out.dialects, Imports: admin.imports},
	}, err
}
