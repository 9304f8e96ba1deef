package accounts

import (
	"cmp"
	"context"
	"errors"
	"time"
	"unicode/utf8"

	"github.com/jonboulle/clockwork"

	"github.com/hallpass-sso/hallpass/internal/platform/db"
	"github.com/hallpass-sso/hallpass/internal/platform/field"
	"github.com/hallpass-sso/hallpass/internal/platform/refusal"
	"github.com/hallpass-sso/hallpass/internal/platform/secret"
)

const (
	signupLinkLifetime = 24 * time.Hour
	maxSignupWait      = 30 * 24 * time.Hour
	maxSignupName      = 100
)

// Signup is a request for a sandbox.
type Signup struct {
	Email     string    `json:"email" doc:"It becomes the user name."`
	Name      string    `json:"name"`
	Terms     string    `json:"terms" doc:"The operator's terms that were accepted, if there were any."`
	Asked     time.Time `json:"asked"`
	Confirmed bool      `json:"confirmed" doc:"They have opened a link that was mailed to the address."`
}

// Check returns the first thing that is wrong with what the developer typed.
func (s Signup) Check() error {
	if utf8.RuneCountInString(s.Name) > maxSignupName {
		return field.Errorf("name", "must be at most %d characters", maxSignupName)
	}
	return cmp.Or(field.Text("name", s.Name), field.Text("email", s.Email), field.OptionalEmail("email", s.Email))
}

// Signups keeps developers' requests for a sandbox, until each becomes one or lapses.
//
// A request is first held under the token of a mailed link. Anyone can type any address, so one
// address may have several, and none displaces another. It then either becomes a sandbox, or
// waits for the operator.
type Signups struct {
	DB    *db.DB
	Clock clockwork.Clock
}

const (
	signupColumnNames = `email, name, terms, asked, confirmed`
	selectSignups     = `SELECT ` + signupColumnNames + ` FROM signups`
)

func signupColumns(s *Signup) []any {
	return []any{&s.Email, &s.Name, &s.Terms, db.Time(&s.Asked), &s.Confirmed}
}

func (st *Signups) add(ctx context.Context, s Signup, token string, waiting bool) error {
	return st.DB.Exec(ctx, `INSERT INTO signups (`+signupColumnNames+`, hash, waiting, search) VALUES ($1, $2, $3, $4, $5, $6, $7, $8)`,
		append(signupColumns(&s), secret.Sum(token), waiting, db.Searchable(s.Name, s.Email))...)
}

// Hold keeps s for a day, and returns the token that [Signups.Held] takes.
func (st *Signups) Hold(ctx context.Context, s Signup) (string, error) {
	token := secret.New()
	return token, st.add(ctx, s, token, false)
}

// Held returns the sign-up behind a link.
func (st *Signups) Held(ctx context.Context, token string) (Signup, error) {
	s, err := db.One(ctx, st.DB, signupColumns, selectSignups+` WHERE hash = $1 AND NOT waiting AND asked > $2`,
		secret.Sum(token), db.Time(new(st.Clock.Now().Add(-signupLinkLifetime))))
	if errors.Is(err, db.ErrNotFound) {
		return s, refusal.LinkExpired.Because("the sign-up link is unknown, used or expired")
	}
	return s, err
}

// Queue makes s wait for the operator's decision, and drops all other requests from its address.
func (st *Signups) Queue(ctx context.Context, s Signup) error {
	return st.DB.Change(ctx, func(ctx context.Context) error {
		if err := st.Delete(ctx, s.Email); err != nil {
			return err
		}
		return st.add(ctx, s, secret.New(), true)
	})
}

// Waiting returns the sign-up from an address that waits for the operator, or [db.ErrNotFound].
func (st *Signups) Waiting(ctx context.Context, email string) (Signup, error) {
	return db.One(ctx, st.DB, signupColumns, selectSignups+` WHERE email = $1 AND waiting`, email)
}

// List returns the sign-ups that wait for the operator, the oldest first.
func (st *Signups) List(ctx context.Context, q db.Query) (db.Page[Signup], error) {
	var w db.Where
	w.And("waiting")
	w.Search("search", q)
	return db.List(ctx, st.DB, signupColumns, selectSignups, &w, "asked, email", q)
}

// Delete removes all requests from an address.
func (st *Signups) Delete(ctx context.Context, email string) error {
	return st.DB.Exec(ctx, `DELETE FROM signups WHERE email = $1`, email)
}

// Sweep removes the requests that have expired.
func (st *Signups) Sweep(ctx context.Context) error {
	now := st.Clock.Now()
	return st.DB.Exec(ctx, `DELETE FROM signups WHERE asked < $1 OR (asked < $2 AND NOT waiting)`,
		db.Time(new(now.Add(-maxSignupWait))), db.Time(new(now.Add(-signupLinkLifetime))))
}
