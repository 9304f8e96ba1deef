package dialect_test

import (
	"net/url"
	"strings"
	"testing"

	"github.com/hallpass-sso/hallpass/internal/core/dialect"
	"github.com/hallpass-sso/hallpass/internal/platform/refusal"
	"github.com/hallpass-sso/hallpass/internal/testing/must"
)

func TestTheStatusOfARefusal(t *testing.T) {
	t.Parallel()
	for cause, want := range map[*refusal.Cause]struct{ plain, asGrant int }{
		refusal.BadAppRequest:  {400, 400},
		refusal.UnknownToken:   {401, 400},
		refusal.AppNotApproved: {401, 400},
		refusal.BadSecret:      {401, 401},
		refusal.NotFound:       {404, 400},
		refusal.Unavailable:    {503, 503},
	} {
		must.Equal(t, cause.Code, dialect.Status(cause.Because("why")), want.plain)
		must.Equal(t, cause.Code+" of a grant", dialect.Status(refusal.From(dialect.AsBadGrant(cause.Because("why")))), want.asGrant)
	}
}

func TestOnlyTheCallersOwnMistakesAreDetailed(t *testing.T) {
	t.Parallel()
	for cause, want := range map[*refusal.Cause]bool{
		refusal.BadRequest: true, refusal.TooLarge: true, refusal.BadRequestSignature: false, refusal.UnknownToken: false, refusal.Unavailable: false,
	} {
		must.Equal(t, cause.Code, strings.Contains(dialect.Message(cause.Because("the detail")), "the detail"), want)
	}
}

func TestANumberMustBeWithinItsBounds(t *testing.T) {
	t.Parallel()
	number := func(value string) (int, error) { return dialect.Number(url.Values{"n": {value}}, "n", 5, 1, 10) }
	for value, want := range map[string]int{"": 5, "1": 1, "10": 10} {
		got, err := number(value)
		must.OK(t, err)
		must.Equal(t, value, got, want)
	}
	for _, value := range []string{"0", "11", "1.5", "many"} {
		_, err := number(value)
		must.Be(t, err, refusal.BadRequest)
	}
}
