package sp

import "github.com/hallpass-sso/hallpass/internal/login"

// Answer is the later name of a type that this release exposed without naming it.
type Answer = login.Answer
