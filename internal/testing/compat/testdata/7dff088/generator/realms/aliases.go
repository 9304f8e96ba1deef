package realms

import (
	"github.com/hallpass-sso/hallpass/internal/orgs"
	"github.com/hallpass-sso/hallpass/internal/session"
)

// The later names of types that this release exposed without naming them.
type (
	Identity        = session.Identity
	OrganizationRef = orgs.Ref
)
