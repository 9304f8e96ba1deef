package console

import (
	"cmp"
	"slices"
	"strconv"

	"github.com/hallpass-sso/hallpass/internal/admin"
	"github.com/hallpass-sso/hallpass/internal/registry/orgs"
	"github.com/hallpass-sso/hallpass/internal/roster/imports"
)

func (r routes) importSettings() {
	r.form("/imports/settings/{tenant}/{id}", importSettingsPage, saveImportSettings)
}

func importSettingsRoute(org orgs.Ref) string { return route("imports/settings", org.Tenant, org.ID) }

// choice is a select whose first option is the empty value.
func choice[T ~string](name, label string, chosen T, unset string, more ...option) *input {
	in := &input{Name: name, Label: label, Kind: "select", Options: append([]option{{Label: unset}}, more...)}
	for i, o := range in.Options {
		in.Options[i].Chosen = o.Value == string(chosen)
	}
	return in
}

func labelled[T ~string](value T, label string) option {
	return option{Value: string(value), Label: label}
}

func importSettingsPage(v *request) (page, error) {
	s, err := v.ImportSettings(v.ctx(), v.ref())
	server, serverErr := hostKeySection(v)
	f := &form{Action: importSettingsRoute(v.ref()), Edits: true, Submit: submitAs("Save"), Groups: []*group{
		{Legend: "When an import is missing", Note: "Administrators are told on the first page and by mail.", Fields: []*input{
			choice("expect", "Expect an import", s.Expect, "As they have come so far",
				labelled(imports.Daily, "Every day"), labelled(imports.Weekdays, "Monday to Friday"), labelled(imports.Never, "Never: do not tell us")),
			{Name: "by", Label: "By this time", Value: s.By, Optional: true, Hint: "For every day, or Monday to Friday. " + imports.DefaultBy + " if empty."},
			{Name: "time_zone", Label: "Time zone", Value: s.TimeZone, Optional: true, Hint: "Such as America/Chicago. UTC if empty."},
		}},
		{Legend: "Uploads over SFTP", Note: "A nightly job cannot answer questions, so these apply to all that it sends.", Fields: slices.Concat([]*input{
			{
				Name: "quiet_minutes", Label: "Minutes to wait for more loose files", Kind: "number",
				Value: strconv.Itoa(int(s.Quiet().Minutes())), Hint: "They are imported together once nothing has arrived for this long.",
			},
		}, readingFields(v, admin.ImportChoices{Format: s.Format, Encoding: s.Encoding, Dates: s.Dates, Mode: s.Mode}), []*input{
			{Name: "district", Label: "District", Value: s.District, Optional: true, Hint: "The id of the organization whose export it is."},
		})},
	}}
	return page{
		Title: "Nightly imports", Lead: "The import settings of " + v.ref().String() + ".", Back: &link{Label: "Imports", To: route("imports")},
		Sections: []section{{Form: f}, server},
	}, cmp.Or(err, serverErr)
}

func saveImportSettings(v *request) (page, error) {
	return done(v.EditImportSettings(v.ctx(), v.ref(), func(s *imports.ImportSettings) {
		editText(v, "expect", &s.Expect)
		editText(v, "by", &s.By)
		editText(v, "time_zone", &s.TimeZone)
		editText(v, "format", &s.Format)
		editText(v, "encoding", &s.Encoding)
		editText(v, "dates", &s.Dates)
		editText(v, "mode", &s.Mode)
		editText(v, "district", &s.District)
		if minutes := edited(v, "quiet_minutes", v.number("quiet_minutes")); minutes != nil {
			s.QuietMinutes = *minutes
		}
	}), "saved", importSettingsRoute(v.ref()))
}

// editText sets a value to its field's, if the administrator changed that.
func editText[T ~string](v *request, name string, value *T) {
	if typed := v.editedText(name); typed != nil {
		*value = T(*typed)
	}
}
