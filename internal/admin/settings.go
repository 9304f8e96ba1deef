package admin

import (
	"context"

	"github.com/hallpass-sso/hallpass/internal/registry/audit"
	"github.com/hallpass-sso/hallpass/internal/registry/settings"
	"github.com/hallpass-sso/hallpass/roles"
)

// SettingsPatch changes the settings.
type SettingsPatch struct {
	HelpURL        *string `json:"help_url,omitempty" yaml:"help_url,omitempty"`
	PrivacyURL     *string `json:"privacy_url,omitempty" yaml:"privacy_url,omitempty"`
	TermsURL       *string `json:"terms_url,omitempty" yaml:"terms_url,omitempty"`
	RequireTOTP    *bool   `json:"require_totp,omitempty" yaml:"require_totp,omitempty"`
	ApproveSignups *bool   `json:"approve_signups,omitempty" yaml:"approve_signups,omitempty"`
	AuditDays      *int    `json:"audit_days,omitempty" yaml:"audit_days,omitempty"`
}

// Settings returns them.
func (a *Actor) Settings(ctx context.Context) (settings.Settings, error) {
	if err := a.need(roles.ManageOperators); err != nil {
		return settings.Settings{}, err
	}
	return a.c.Settings.Get(ctx)
}

// UpdateSettings changes them.
func (a *Actor) UpdateSettings(ctx context.Context, p SettingsPatch) error {
	return a.change(ctx, func(ctx context.Context) error {
		before, err := a.Settings(ctx)
		if err != nil {
			return err
		}
		s := before
		put(&s.HelpURL, p.HelpURL)
		put(&s.PrivacyURL, p.PrivacyURL)
		put(&s.TermsURL, p.TermsURL)
		put(&s.RequireTOTP, p.RequireTOTP)
		put(&s.ApproveSignups, p.ApproveSignups)
		put(&s.AuditDays, p.AuditDays)
		return a.commit(ctx, changed, audit.Event{Target: "settings"}, audit.Diff(before, s), func() error { return a.c.Settings.Save(ctx, s) })
	})
}
