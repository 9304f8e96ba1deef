package smartermeasure

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"math/big"
	"slices"
	"strconv"

	"github.com/hallpass-sso/hallpass/internal/platform/db"
	"github.com/hallpass-sso/hallpass/internal/platform/refusal"
	"github.com/hallpass-sso/hallpass/internal/platform/secret"
	"github.com/hallpass-sso/hallpass/internal/registry/accesskeys"
	"github.com/hallpass-sso/hallpass/internal/registry/identity"
)

const maxAssessments = 100

// testTaker is a person whom a launch key has sent. The record is stored encrypted.
type testTaker struct {
	First       string                `json:"first"`
	Last        string                `json:"last"`
	Email       string                `json:"email"`
	InternalID  string                `json:"internal_id"`
	Assessments []identity.Assessment `json:"assessments"` // the latest last
}

func newNumber() string {
	n, _ := rand.Int(rand.Reader, big.NewInt(9e14)) // the reader never fails
	return strconv.FormatInt(1e14+n.Int64(), 10)
}

// identify finds or adds the person and their assessment, and fills id in. It runs in a transaction.
func (a API) identify(ctx context.Context, key accesskeys.Key, req request, id *identity.Identity) error {
	userID, internalID := req.userID, ""
	if req.internalID != "" {
		internalID = a.Keys.MAC("test taker", key.UID, req.internalID)
	}
	if !req.returning() {
		userID = newNumber()
		if err := a.DB.Exec(ctx, `INSERT INTO test_takers (access_key, id, internal_id) VALUES ($1, $2, NULLIF($3, '')) ON CONFLICT DO NOTHING`, key.ID, userID, internalID); err != nil {
			return err
		}
	}
	column, value := "id", userID
	if req.userID == "" && internalID != "" {
		column, value = "internal_id", internalID
	}
	// Updating nothing takes the row's lock, so two requests for one person take turns.
	sealed, err := db.One(ctx, a.DB, func(sealed *[]byte) []any { return []any{&userID, sealed} },
		`UPDATE test_takers SET sealed = sealed WHERE access_key = $1 AND `+column+` = $2 RETURNING id, sealed`, key.ID, value)
	if errors.Is(err, db.ErrNotFound) {
		return notSetUp.wrap(refusal.BadRequest.Because("This key has no such user."))
	}
	var t testTaker
	label := "test taker " + key.UID + " " + userID
	if err == nil && sealed != nil {
		t, err = secret.Unwrap[testTaker](a.Keys, label, string(sealed))
	}
	if err != nil {
		return err
	}
	if err := a.addInternalID(ctx, key, t, req, userID, internalID); err != nil {
		return err
	}
	id.Voucher.Assessment = t.update(req)
	id.UserID, id.GivenName, id.FamilyName, id.Name, id.Email = userID, t.First, t.Last, t.First+" "+t.Last, t.Email
	wrapped, err := secret.Wrap(a.Keys, label, t)
	return cmp.Or(err, a.DB.Exec(ctx, `UPDATE test_takers SET sealed = $3 WHERE access_key = $1 AND id = $2`, key.ID, userID, []byte(wrapped)))
}

// addInternalID gives a person the InternalID that comes with their READIUserID, unless either is already another's.
func (a API) addInternalID(ctx context.Context, key accesskeys.Key, t testTaker, req request, userID, internalID string) error {
	if req.userID == "" || internalID == "" || t.InternalID == req.internalID {
		return nil
	}
	_, err := db.One(ctx, a.DB, db.Value[string], `UPDATE test_takers SET internal_id = $3 WHERE access_key = $1 AND id = $2 AND internal_id IS NULL
		AND NOT EXISTS (SELECT 1 FROM test_takers WHERE access_key = $1 AND internal_id = $3) RETURNING id`, key.ID, userID, internalID)
	if errors.Is(err, db.ErrNotFound) {
		return refusal.BadRequest.Because("READIUserID and InternalID are not the same person's.")
	}
	return err
}

// update takes what a request says, and returns the assessment that it means.
func (t *testTaker) update(req request) identity.Assessment {
	t.First, t.Last, t.Email, t.InternalID = cmp.Or(req.first, t.First), cmp.Or(req.last, t.Last), cmp.Or(req.email, t.Email), cmp.Or(t.InternalID, req.internalID)
	group := req.group
	for _, earlier := range slices.Backward(t.Assessments) {
		differs := func(name string) bool { return parameter(earlier.Parameters, name) != parameter(req.extra, name) }
		if group = cmp.Or(group, earlier.Group); !req.forceNew && !slices.ContainsFunc(req.identifying, differs) {
			return earlier
		}
	}
	made := identity.Assessment{ID: newNumber(), Group: group, InternalID: t.InternalID, Parameters: req.extra}
	t.Assessments = append(t.Assessments[max(0, len(t.Assessments)+1-maxAssessments):], made)
	made.New = true
	return made
}
