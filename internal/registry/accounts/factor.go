package accounts

import (
	"context"
	"errors"
	"strings"
	"time"

	"github.com/pquerna/otp"
	"github.com/pquerna/otp/totp"

	"github.com/hallpass-sso/hallpass/certs"
	"github.com/hallpass-sso/hallpass/internal/platform/db"
	"github.com/hallpass-sso/hallpass/internal/platform/refusal"
	"github.com/hallpass-sso/hallpass/internal/platform/secret"
)

const (
	period        = 30 // seconds, the only one that all authenticator apps honour
	recoveryCodes = 10
)

// Factor is a TOTP key (RFC 6238), sealed for one account.
type Factor []byte

func factorLabel(account string) string { return "totp " + account }

// NewFactor generates a key. It has no effect until [Credentials.Enrol] stores it.
func NewFactor(keys *certs.Keyring, owner Owner) (Factor, error) {
	key, err := totp.Generate(totp.GenerateOpts{Issuer: "Hallpass", AccountName: owner.Username, Period: period})
	if err != nil {
		return nil, err
	}
	return keys.Seal([]byte(key.URL()), factorLabel(owner.ID)), nil
}

// Open decrypts the key.
func (f Factor) Open(keys *certs.Keyring, account string) (*otp.Key, error) {
	url, err := keys.Unseal(f, factorLabel(account))
	if err != nil {
		return nil, err
	}
	return otp.NewKeyFromURL(string(url))
}

// step returns the time step whose code this is, allowing one step either way.
func (f Factor) step(keys *certs.Keyring, account, code string, now time.Time) (int64, error) {
	key, err := f.Open(keys, account)
	if err != nil {
		return 0, err
	}
	for step := now.Unix()/period + 1; step >= now.Unix()/period-1; step-- {
		// Its only error here is a code of the wrong length.
		if ok, _ := totp.ValidateCustom(normalizeCode(code), key.Secret(), time.Unix(step*period, 0), totp.ValidateOpts{Digits: otp.DigitsSix}); ok {
			return step, nil
		}
	}
	return 0, refusal.WrongCode.Because("the code is wrong")
}

// normalizeCode drops the spaces and dashes that people type in a code.
func normalizeCode(code string) string {
	return strings.ToUpper(strings.Join(strings.Fields(strings.ReplaceAll(code, "-", " ")), ""))
}

// Enrol makes f the account's second factor if code came from it, and returns new recovery codes.
func (s *Credentials) Enrol(ctx context.Context, keys *certs.Keyring, account string, f Factor, code string) ([]string, error) {
	step, err := f.step(keys, account, code, s.Clock.Now())
	if err != nil {
		return nil, err
	}
	codes := make([]string, recoveryCodes)
	return codes, s.DB.Transact(ctx, func(ctx context.Context) error {
		err := errors.Join(s.RemoveFactor(ctx, account),
			s.DB.Exec(ctx, `INSERT INTO factors (account, sealed, last_step) VALUES ($1, $2, $3)`, account, []byte(f), step))
		for i := 0; i < len(codes) && err == nil; i++ {
			r := secret.New()
			codes[i] = r[:4] + "-" + r[4:8] + "-" + r[8:12] + "-" + r[12:16]
			err = s.DB.Exec(ctx, `INSERT INTO recovery_codes (account, hash) VALUES ($1, $2)`, account, secret.Sum(r[:16]))
		}
		return err
	})
}

// UseCode accepts a code from the account's authenticator, or a recovery code. Either works once.
func (s *Credentials) UseCode(ctx context.Context, keys *certs.Keyring, account, code string) error {
	spent, err := db.All(ctx, s.DB, db.Value[string], `DELETE FROM recovery_codes WHERE account = $1 AND hash = $2 RETURNING account`,
		account, secret.Sum(normalizeCode(code)))
	if err != nil || len(spent) > 0 {
		return err
	}
	sealed, err := db.One(ctx, s.DB, db.Value[[]byte], `SELECT sealed FROM factors WHERE account = $1`, account)
	if err != nil {
		return err
	}
	step, err := Factor(sealed).step(keys, account, code, s.Clock.Now())
	if err != nil {
		return err
	}
	spent, err = db.All(ctx, s.DB, db.Value[string], `UPDATE factors SET last_step = $2 WHERE account = $1 AND last_step < $2 RETURNING account`, account, step)
	if err == nil && len(spent) == 0 {
		return refusal.WrongCode.Because("the code has been used")
	}
	return err
}

// FactorStatus says whether an account has a second factor.
type FactorStatus struct {
	Enrolled      bool `json:"enrolled"`
	RecoveryCodes int  `json:"recovery_codes" doc:"How many are left."`
}

// FactorStatus reports on an account's second factor.
func (s *Credentials) FactorStatus(ctx context.Context, account string) (FactorStatus, error) {
	return db.One(ctx, s.DB, func(f *FactorStatus) []any { return []any{&f.Enrolled, &f.RecoveryCodes} },
		`SELECT EXISTS (SELECT 1 FROM factors WHERE account = $1), (SELECT count(*) FROM recovery_codes WHERE account = $1)`, account)
}

// RemoveFactor removes an account's second factor and its recovery codes.
func (s *Credentials) RemoveFactor(ctx context.Context, account string) error {
	return s.DB.Exec(ctx, `DELETE FROM factors WHERE account = $1`, account)
}
