package oauth

import "github.com/hallpass-sso/hallpass/internal/session"

// Assessment is the later name of a type that this release exposed without naming it.
type Assessment = session.Assessment
