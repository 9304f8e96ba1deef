package imports_test

import (
	"strings"
	"testing"

	"github.com/hallpass-sso/hallpass/internal/roster/imports"
	"github.com/hallpass-sso/hallpass/internal/testing/must"
	"github.com/hallpass-sso/hallpass/internal/testing/testenv"
	"github.com/hallpass-sso/hallpass/internal/testing/testgate"
)

// fuzzExport wants a report for any export, and never an error of our own.
func fuzzExport(f *testing.F, sample string, pack func(t *testing.T, content string) []byte) {
	f.Helper()
	testenv.Corpus(f, sample)
	g := testgate.Start(f)
	f.Fuzz(func(t *testing.T, content []byte) {
		report := g.For(t).TryImport("west/maple", pack(t, string(content)), imports.Options{Preview: true})
		must.Equal(t, "what failed has a reason", len(report.Errors) > 0, report.Failed > 0 || report.Refused)
	})
}

func FuzzOneRoster(f *testing.F) {
	fuzzExport(f, maple["users.csv"]+"\f"+maple["enrollments.csv"], func(t *testing.T, content string) []byte {
		t.Helper()
		users, enrollments, _ := strings.Cut(content, "\f")
		return maple.With("users.csv", users, "enrollments.csv", enrollments).Zip(t)
	})
}

func FuzzEdFi(f *testing.F) {
	const sample = "edfi-xml,Student,a.xml\n\f" + `<Interchange><Student><StudentUniqueStateId>1</StudentUniqueStateId><Name><FirstName>A</FirstName><LastSurname>B</LastSurname></Name></Student>
		<StudentSchoolAssociation><StudentReference><StudentUniqueStateId>1</StudentUniqueStateId></StudentReference>
		<SchoolReference><StateOrganizationId>maple</StateOrganizationId></SchoolReference><EntryDate>2026-08-15</EntryDate></StudentSchoolAssociation></Interchange>`
	fuzzExport(f, sample, func(t *testing.T, content string) []byte {
		t.Helper()
		control, records, _ := strings.Cut(content, "\f")
		return testgate.Files{"a.ctl": control, "a.xml": records}.Zip(t)
	})
}

func FuzzZip(f *testing.F) {
	fuzzExport(f, string(maple.Zip(f)), func(_ *testing.T, content string) []byte { return []byte(content) })
}
