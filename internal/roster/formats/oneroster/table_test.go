package oneroster_test

import (
	"encoding/csv"
	"slices"
	"strings"
	"testing"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"

	"github.com/hallpass-sso/hallpass/internal/roster"
	"github.com/hallpass-sso/hallpass/internal/roster/formats/oneroster"
	"github.com/hallpass-sso/hallpass/internal/testing/must"
	"github.com/hallpass-sso/hallpass/internal/testing/testroster"
)

func TestFilesAsPeopleSaveThem(t *testing.T) {
	t.Parallel()
	r := testroster.New(t, oneroster.Format())
	r.Import(maple)
	encode := func(e encoding.Encoding) func(string) string {
		return func(s string) string {
			encoded, err := e.NewEncoder().String(s)
			must.OK(t, err)
			return encoded
		}
	}
	recast := func(comma rune, edit func(row []string, i int) []string) func(string) string {
		return func(s string) string {
			rows, err := csv.NewReader(strings.NewReader(s)).ReadAll()
			must.OK(t, err)
			var out strings.Builder
			w := csv.NewWriter(&out)
			for w.Comma = comma; len(rows) > 0; rows = rows[1:] {
				must.OK(t, w.Write(edit(rows[0], out.Len())))
				w.Flush()
			}
			return out.String()
		}
	}
	same := func(row []string, _ int) []string { return row }
	for name, change := range map[string]func(string) string{
		"mark": encode(unicode.UTF8BOM), "UTF-16": encode(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)), "Windows-1252": encode(charmap.Windows1252),
		"CRLF": strings.NewReplacer("\n", "\r\n").Replace, "CR": strings.NewReplacer("\n", "\r").Replace,
		"semicolons": recast(';', same), "tabs": recast('\t', same),
		"another order, and more": recast(',', func(row []string, _ int) []string { slices.Reverse(row); return append(row, "extra") }),
		"padded capitals": recast(',', func(row []string, at int) []string {
			for i, cell := range row {
				if at == 0 {
					cell = strings.ToUpper(cell)
				}
				row[i] = " " + cell + " "
			}
			return row
		}),
		"a title and empty rows": func(s string) string { return "Maple's export,,\n\n" + strings.ReplaceAll(s, "\n", "\n,,\n") },
		"month first":            strings.NewReplacer("2026-08-15", "8/15/2026", "2090-06-25", "6/25/2090").Replace,
		"day first":              strings.NewReplacer("2026-08-15", "15.08.2026", "2090-06-25", "25/06/2090").Replace,
	} {
		saved := testroster.Files{"__MACOSX/Export/._users.csv": "\x00", "Export/.DS_Store": "\x00"}
		for file, content := range maple {
			saved["Export/"+strings.ToUpper(file)] = change(content)
		}
		report := r.Try(saved)
		must.Equal(t, name, []any{report.Counts, report.Errors}, []any{roster.Counts{Unchanged: 22}, []roster.Fault{}})
	}
}
