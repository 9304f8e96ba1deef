// Package settings keeps the operator's choices for the whole deployment.
package settings

import (
	"cmp"
	"context"

	"github.com/hallpass-sso/hallpass/internal/platform/db"
	"github.com/hallpass-sso/hallpass/internal/platform/field"
)

const (
	defaultAuditDays = 365
	maxAuditDays     = 3650
)

// Settings holds the options that apply to the whole deployment.
type Settings struct {
	HelpURL        string `json:"help_url"`
	PrivacyURL     string `json:"privacy_url"`
	TermsURL       string `json:"terms_url"`
	RequireTOTP    bool   `json:"require_totp" doc:"Every hosted account must use two-step sign-in."`
	ApproveSignups bool   `json:"approve_signups" doc:"In sandbox mode, each sign-up waits for an operator."`
	AuditDays      int    `json:"audit_days" doc:"How long audit events are kept."`
}

// Store keeps the settings.
type Store struct {
	db     *db.DB
	cached *db.Cache[struct{}, Settings]
}

// NewStore returns the store in d.
func NewStore(d *db.DB) *Store {
	return &Store{d, db.NewCache(d, func(ctx context.Context, _ struct{}) (Settings, error) {
		s, err := db.One(ctx, d, func(s *Settings) []any { return []any{db.JSON(s)} }, `SELECT value FROM settings`)
		s.AuditDays = cmp.Or(s.AuditDays, defaultAuditDays)
		return s, err
	})}
}

// Get returns the settings.
func (s *Store) Get(ctx context.Context) (Settings, error) { return s.cached.Get(ctx, struct{}{}) }

// Save checks and replaces the settings.
func (s *Store) Save(ctx context.Context, to Settings) error {
	if err := cmp.Or(field.OptionalWebURL("help_url", to.HelpURL), field.OptionalWebURL("privacy_url", to.PrivacyURL),
		field.OptionalWebURL("terms_url", to.TermsURL)); err != nil {
		return err
	}
	if to.AuditDays < 1 || to.AuditDays > maxAuditDays {
		return field.Errorf("audit_days", "must be a whole number from 1 to %d", maxAuditDays)
	}
	return s.db.Change(ctx, func(ctx context.Context) error { return s.db.Exec(ctx, `UPDATE settings SET value = $1`, db.JSON(&to)) })
}
