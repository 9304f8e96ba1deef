package field_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/hallpass-sso/hallpass/internal/platform/field"
	"github.com/hallpass-sso/hallpass/internal/testing/must"
)

func TestEachCheckAcceptsAndRefuses(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		check     func(path, value string) error
		good, bad []string
	}{
		"ID": {
			field.ID,
			[]string{"a", "0042", "Maple-falls_2.0", strings.Repeat("a", 64)},
			[]string{"", "-a", "..", "a b", "a/b", "é", "a\n", strings.Repeat("a", 65)},
		},
		"Text": {
			field.Text,
			[]string{"Zoë <b>", strings.Repeat("é", 256)},
			[]string{"", " ", "two\nlines", "nul\x00", "\xff", strings.Repeat("a", 257)},
		},
		"OptionalText": {field.OptionalText, []string{"", " "}, []string{"\t"}},
		"Key":          {field.Key, []string{"a/b c", "..."}, []string{"", ".", ".."}},
		"OptionalEmail": {
			field.OptionalEmail,
			[]string{"", "thea+sso@school.example"},
			[]string{"thea", "Thea <thea@school.example>", " thea@school.example", "zoë@school.example", "a@b.example, c@d.example"},
		},
		"WebURL": {
			field.WebURL,
			[]string{"https://app.example/a?b#c", "http://localhost:3000", "http://app.localhost/", "http://127.0.0.2/", "http://[::1]/"},
			[]string{
				"", "app.example", "//app.example", "https://", "javascript:alert(1)", "ftp://app.example", "https://user@app.example",
				"http://app.example", "http://localhost.example", "https://app.example/\xff", "https://app.example/" + strings.Repeat("a", 2000),
			},
		},
		"OptionalWebURL": {field.OptionalWebURL, []string{""}, []string{" "}},
	} {
		for _, value := range c.good {
			must.FailAt(t, fmt.Sprintf("%s(%q)", name, value), c.check("path", value), "")
		}
		for _, value := range c.bad {
			must.FailAt(t, fmt.Sprintf("%s(%q)", name, value), c.check("path", value), "path")
		}
	}
}

func TestAListNamesItsWrongItem(t *testing.T) {
	t.Parallel()
	must.FailAt(t, "an empty item", field.Texts("roles", []string{"a", ""}), "roles.1")
	must.FailAt(t, "100 items", field.Texts("roles", slices.Repeat([]string{"a"}, 100)), "")
	must.FailAt(t, "101 items", field.Texts("roles", slices.Repeat([]string{"a"}, 101)), "roles")
}

func TestATypedListHasNoBlankItems(t *testing.T) {
	t.Parallel()
	must.Equal(t, "items", field.Lines(" a b \r\n\n \rc"), []string{"a b", "c"})
}

func TestAMessageBecomesASentence(t *testing.T) {
	t.Parallel()
	for message, want := range map[string]string{
		"is required":         "The name is required.",
		"must be short":       "The name must be short.",
		"there is no app":     "There is no app.",
		`"é" is not a number`: `"é" is not a number.`,
	} {
		must.Equal(t, message, (&field.Error{Message: message}).Sentence("The name"), want)
	}
}
