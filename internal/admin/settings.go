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

// Settings returns the deployment's settings to an operator.
func (a *Actor) Settings(ctx context.Context) (settings.Settings, error) {
	if err := a.need(roles.ManageOperators); err != nil {
		return settings.Settings{}, err
	}
	return a.c.Settings.Get(ctx)
}

// UpdateSettings changes the deployment's settings.
func (a *Actor) UpdateSettings(ctx context.Context, p SettingsPatch) error {
	return a.change(ctx, func(ctx context.Context) error {
		before, err := a.Settings(ctx)
		if err != nil {
			return err
		}
		s := before
		setIfGiven(&s.HelpURL, p.HelpURL)
		setIfGiven(&s.PrivacyURL, p.PrivacyURL)
		setIfGiven(&s.TermsURL, p.TermsURL)
		setIfGiven(&s.RequireTOTP, p.RequireTOTP)
		setIfGiven(&s.ApproveSignups, p.ApproveSignups)
		setIfGiven(&s.AuditDays, p.AuditDays)
		return a.commit(ctx, changed, audit.Event{Target: "settings"}, audit.Diff(before, s), func() error { return a.c.Settings.Save(ctx, s) })
	})
}
