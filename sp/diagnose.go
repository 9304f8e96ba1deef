package sp

import (
	"cmp"
	"errors"
	"fmt"
	"strings"

	"github.com/crewjam/saml"

	"github.com/hallpass-sso/hallpass/internal/platform/refusal"
)

// causes translates the library's errors. One error may match several, so the specific come first.
var causes = []struct {
	err   error
	cause *refusal.Cause
}{
	{saml.ErrUntrustedCertificate, refusal.UnknownKey},
	{saml.ErrInvalidSignature, refusal.BadSignature},
	{saml.ErrDecryptionFailed, refusal.DecryptionFailed},
	{saml.ErrAssertionReplayed, refusal.Replayed},
	{saml.ErrIssuerMismatch, refusal.IssuerMismatch},
	{saml.ErrAudienceMismatch, refusal.AudienceMismatch},
	{saml.ErrDestinationMismatch, refusal.WrongDestination},
	{saml.ErrRequestIDMismatch, refusal.RequestMismatch},
	{saml.ErrExpired, refusal.AssertionExpired},
	{saml.ErrNotYetValid, refusal.NotYetValid},
	{saml.ErrMissingElement, refusal.Incomplete},
}

// wordings are the errors that the library tells apart only by their words.
var wordings = map[string]*refusal.Cause{
	"signature element not present":        refusal.Unsigned,
	"RequireSignedResponseForCBC":          refusal.UnsignedCBC,
	"has no BaseID, NameID or EncryptedID": refusal.NoNameID,
	"assertion has no Subject":             refusal.NoNameID,
	"assertion has no AuthnStatement":      refusal.NoAuthnStatement,
}

// statusMeanings words the status codes of SAML Core, section 3.2.2.2, for the person.
var statusMeanings = map[string]string{
	"AuthnFailed":         "Your district could not confirm who you are, or the sign-in was cancelled.",
	"RequestDenied":       "Your district has not given you access to this service.",
	"UnknownPrincipal":    "Your district does not know this account.",
	"NoPassive":           "Your district needs you to sign in again.",
	"NoAuthnContext":      "Your district cannot sign you in in the way that it requires for this service.",
	"InvalidNameIDPolicy": "Your district is not set up to tell this service who you are.",
	"Requester":           "Your district did not accept our request. Its set-up for this service needs a look.",
	"Responder":           "Something went wrong at your district's sign-in page, or it has not given you access.",
}

// diagnose names the cause for which the library refused a response, and shows the difference.
func (e Expectation) diagnose(err error, response []byte) error {
	invalid, ok := errors.AsType[*saml.InvalidResponseError](err)
	if !ok {
		return err
	}
	// Only the inner error goes on: the outer one holds the whole response.
	err = invalid.PrivateErr
	if errors.Is(err, refusal.Unavailable) {
		return err
	}
	r, ev := causeOf(err).Because("%w", err), readUnverified(response)
	switch r.Cause {
	case refusal.RequestMismatch:
		r.Detail = errors.New("the response does not answer this login's request") // the library's words have the id
	case refusal.UnsignedCBC:
		r.Detail = errors.New("CBC is safe to decrypt only inside a signed response")
	case refusal.AssertionExpired, refusal.NotYetValid:
		r.Detail = fmt.Errorf("%w (our clock: %s; the provider's: %s)", err, stamp(e.Now), ev.list(ev.attrs(".", "IssueInstant")))
	case refusal.ProviderError:
		for _, status := range ev.statuses() {
			r.Sentence = cmp.Or(statusMeanings[status], r.Sentence)
		}
	}
	r.Comparisons = e.compare(r.Cause, ev)
	return r
}

func causeOf(err error) *refusal.Cause {
	if errors.Is(err, saml.ErrInvalidSignature) && errors.Is(err, saml.ErrUnsupported) {
		return refusal.WeakSignature
	}
	if _, ok := errors.AsType[saml.ErrBadStatus](err); ok {
		return refusal.ProviderError
	}
	for words, cause := range wordings {
		if strings.Contains(err.Error(), words) {
			return cause
		}
	}
	for _, c := range causes {
		if errors.Is(err, c.err) {
			return c.cause
		}
	}
	return refusal.MalformedResponse
}
