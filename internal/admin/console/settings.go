package console

import (
	"strconv"

	"github.com/hallpass-sso/hallpass/internal/admin"
)

func settingsPage(v *request) (page, error) {
	s, err := v.Settings(v.ctx())
	f := &form{Action: route("settings"), Edits: true, Submit: submitAs("Save"), Groups: []*group{
		{Legend: "Links on the portal", Fields: []*input{
			{Name: "help_url", Label: "Help", Kind: "url", Value: s.HelpURL, Optional: true},
			{Name: "privacy_url", Label: "Privacy", Kind: "url", Value: s.PrivacyURL, Optional: true},
			{Name: "terms_url", Label: "Terms", Kind: "url", Value: s.TermsURL, Optional: true},
		}},
		{Legend: "Security", Fields: []*input{
			toggle("require_totp", "Two-step sign-in", "Required: every account without it, yours too, must sign in again and set it up", s.RequireTOTP),
			{Name: "audit_days", Label: "Days to keep the audit", Kind: "number", Value: strconv.Itoa(s.AuditDays), Hint: "Older events are deleted within the hour."},
		}},
	}}
	if v.sandboxes {
		f.Groups = append(f.Groups, &group{Legend: "Sandboxes", Note: "Developers accept the terms above as they sign up.", Fields: []*input{
			toggle("approve_signups", "Sign-ups", "Each waits for an operator's approval", s.ApproveSignups),
		}})
	}
	return page{Title: "Settings", Sections: []section{{Form: f}}}, err
}

func saveSettings(v *request) (page, error) {
	return done(v.UpdateSettings(v.ctx(), admin.SettingsPatch{
		HelpURL: v.editedText("help_url"), PrivacyURL: v.editedText("privacy_url"), TermsURL: v.editedText("terms_url"),
		RequireTOTP: v.editedCheck("require_totp"), ApproveSignups: v.editedCheck("approve_signups"), AuditDays: edited(v, "audit_days", v.number("audit_days")),
	}), "saved", route("settings"))
}
