package refusal

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"strings"
	"testing"

	"github.com/hallpass-sso/hallpass/internal/platform/field"
	"github.com/hallpass-sso/hallpass/internal/testing/must"
)

func TestAnyErrorBecomesARefusal(t *testing.T) {
	t.Parallel()
	private := errors.New("a detail for the log")
	for _, c := range []struct {
		err       error
		cause     *Cause
		message   string
		undecided bool
	}{
		{fmt.Errorf("wrapped: %w", WrongPassword.Because("%w", private)), WrongPassword, WrongPassword.Sentence, false},
		{field.Errorf("name", "is required"), Invalid, "name: is required", false},
		{Conflict.Because("It is in use."), Conflict, "It is in use.", false},
		{StoreDown("database", private), Unavailable, Unavailable.Sentence, true},
		{private, Internal, Internal.Sentence, true},
	} {
		r := From(c.err)
		must.Be(t, r, c.cause)
		must.Equal(t, c.cause.Code+": message", r.Message(), c.message)
		must.Equal(t, c.cause.Code+": undecided", Undecided(c.err), c.undecided)
	}
	must.OK(t, StoreDown("database", nil))
	must.Equal(t, "no error is undecided", Undecided(nil), false)
}

func TestARefusalIsLoggedEvenIfTheAuditFails(t *testing.T) {
	t.Parallel()
	var log strings.Builder
	var audited []string
	recorder := Recorder{Log: slog.New(slog.NewTextHandler(&log, nil)), Audit: func(_ context.Context, _ *Refusal, reference string) error {
		audited = append(audited, reference)
		return errors.New("disk full")
	}}
	refused := WrongPassword.Because("wrong")
	refused.User = strings.Repeat("u", 2*maxLogged)
	reference, outage := recorder.Record(t.Context(), refused), recorder.Record(t.Context(), Unavailable.Because("down"))

	must.Equal(t, "audited", audited, []string{reference})
	for _, line := range []string{
		"level=WARN msg=refused reference=" + reference + " cause=wrong_password user=" + refused.User[:maxLogged] + "… detail=wrong\n",
		`level=ERROR msg="a refusal is missing from the audit" reference=` + reference,
		"level=ERROR msg=refused reference=" + outage + " cause=unavailable",
	} {
		if !strings.Contains(log.String(), line) {
			t.Errorf("the log lacks %q:\n%s", line, &log)
		}
	}
}
