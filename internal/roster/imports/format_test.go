package imports_test

import (
	"io"
	"strings"
	"testing"

	"github.com/hallpass-sso/hallpass/internal/platform/refusal"
	"github.com/hallpass-sso/hallpass/internal/roster"
	"github.com/hallpass-sso/hallpass/internal/roster/archive"
	"github.com/hallpass-sso/hallpass/internal/roster/formats/edfi"
	"github.com/hallpass-sso/hallpass/internal/roster/formats/oneroster"
	"github.com/hallpass-sso/hallpass/internal/roster/imports"
	"github.com/hallpass-sso/hallpass/internal/testing/must"
	"github.com/hallpass-sso/hallpass/internal/testing/testroster"
)

// register is a made-up format: users.csv has the header "pupil", and then one id on each line.
var register = imports.Format{
	Name:    "register",
	Expects: "a register",
	Recognizes: func(a *archive.Archive) (bool, error) {
		lines, err := readRegister(a)
		return len(lines) > 0 && lines[0] == "pupil", err
	},
	Read: func(a *archive.Archive, _ imports.Options, w *roster.Writer) error {
		lines, err := readRegister(a)
		if err != nil {
			return err
		}
		for i, id := range lines[1:] {
			pupil := roster.Entry{ID: roster.PersonID(roster.Student, w.Root.Tenant, id), Kind: roster.Student, Facts: roster.Facts{SourceID: id}}
			if err := w.Put(roster.Row{File: "users.csv", Line: i + 2, Entries: []roster.Entry{pupil}}); err != nil {
				return err
			}
		}
		return nil
	},
}

func readRegister(a *archive.Archive) ([]string, error) {
	f, ok := a.File("users.csv")
	if !ok {
		return nil, nil
	}
	r, err := f.Text(0)
	if err != nil {
		return nil, err
	}
	defer r.Close()
	content, err := io.ReadAll(r)
	return strings.Fields(string(content)), err
}

func TestANewFormatMayShareAnothersFileNames(t *testing.T) {
	t.Parallel()
	r := testroster.New(t, edfi.Format(), oneroster.Format(), register)
	must.Equal(t, "counts", r.Import(testroster.Files{"users.csv": "pupil\nann\nbo\n"}).Counts, roster.Counts{Imported: 2})
	r.Import(maple)
	must.Equal(t, "students", r.IDs(roster.Student), "007 008 009 010 ann bo")
}

func TestAnExportInNoFormatIsRefused(t *testing.T) {
	t.Parallel()
	r := testroster.New(t, edfi.Format(), oneroster.Format(), register, imports.Format{Name: "named only", Expects: "anything"})
	for want, report := range map[string]roster.Report{
		"it has neither an Ed-Fi interchange (.xml) nor OneRoster's files, such as users.csv nor a register": r.Try(testroster.Files{"notes.txt": "hello"}),
		"users.csv, line 1: it has no header with the column sourcedId":                                      r.Try(testroster.Files{"users.csv": "name\nann\n"}),
		`this version of Hallpass does not read the format "later"`:                                          r.TryImport("west/maple", maple.Zip(t), imports.Options{Format: "later"}),
	} {
		must.Equal(t, "the report", report.Errors[0].Error(), want)
		must.Equal(t, want+" refuses", report.Refused, true)
	}
}

func TestAnOutageWhileRecognizingIsNoRefusal(t *testing.T) {
	t.Parallel()
	down := imports.Format{Recognizes: func(*archive.Archive) (bool, error) { return false, refusal.Unavailable }}
	service := imports.New(imports.Config{Formats: []imports.Format{down, register}})
	must.Be(t, service.Read(archive.Single("users.csv", strings.NewReader("pupil"), 5), imports.Options{}, nil), refusal.Unavailable)
}
