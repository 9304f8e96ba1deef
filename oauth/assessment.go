package oauth

import "github.com/hallpass-sso/hallpass/internal/registry/identity"

// Assessment is the claim "assessment", which [Claims] has for someone whom a launch key signed in.
type Assessment = identity.Assessment
