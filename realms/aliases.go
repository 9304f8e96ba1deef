package realms

import (
	"github.com/hallpass-sso/hallpass/internal/registry/identity"
	"github.com/hallpass-sso/hallpass/internal/registry/orgs"
)

// Identity is the person whom a login established: their realm, user id, name and roles.
// [Realm.Identify] returns it.
type Identity = identity.Identity

// OrganizationRef names an organization by its tenant and its id within that tenant.
type OrganizationRef = orgs.Ref
