package sp

import "github.com/hallpass-sso/hallpass/internal/core/login"

// Answer is what a verified response says: who the person is, when they signed in, and what the
// provider calls their session. [Expectation.Verify] returns it.
type Answer = login.Answer
