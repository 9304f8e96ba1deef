package settings_test

import (
	"testing"

	"github.com/hallpass-sso/hallpass/internal/registry/settings"
	"github.com/hallpass-sso/hallpass/internal/testing/must"
	"github.com/hallpass-sso/hallpass/internal/testing/teststore"
)

func TestOnlyValidSettingsReplaceTheDefaults(t *testing.T) {
	t.Parallel()
	s := settings.NewStore(teststore.Open(t).DB)
	holds := func(want settings.Settings) {
		t.Helper()
		got, err := s.Get(t.Context())
		must.OK(t, err)
		must.Equal(t, "settings", got, want)
	}
	for wrong, path := range map[settings.Settings]string{
		{AuditDays: 0}:    "audit_days",
		{AuditDays: 3651}: "audit_days",
		{AuditDays: 1, HelpURL: "javascript:help()"}:      "help_url",
		{AuditDays: 1, PrivacyURL: "http://sso.example/"}: "privacy_url",
		{AuditDays: 1, TermsURL: "terms"}:                 "terms_url",
	} {
		must.FailAt(t, path, s.Save(t.Context(), wrong), path)
	}
	holds(settings.Settings{AuditDays: 365})

	chosen := settings.Settings{HelpURL: "https://help.example/", RequireTOTP: true, AuditDays: 3650}
	must.OK(t, s.Save(t.Context(), chosen))
	holds(chosen)
}
