package watermark

import (
	"encoding/json"
	"strings"
	"testing"

	"github.com/hallpass-sso/hallpass/internal/testing/must"
)

func TestUnknownKeysAreNotStored(t *testing.T) {
	rows, err := readRows([]byte("\ufeff" + `{"user_id": 7, "Passwort": "tulip", "full_path": ["a/b", "c"]}`))
	must.OK(t, err)
	stored, err := json.Marshal(rows)
	must.OK(t, err)
	must.Equal(t, "stored", strings.Contains(string(stored), "tulip"), false)
	must.Equal(t, "read", append(splitPath(rows[0].FullPath.text()), rows[0].UserID.text()), []string{"a/b", "c", "7"})
}

func TestABodyThatIsNoListOfRowsIsRefused(t *testing.T) {
	t.Parallel()
	for body, says := range map[string]string{
		``: "must be a JSON array", `[]`: "must be a JSON array", `[1]`: "must be a JSON array", `[{"password": tulip}]`: "must be a JSON array",
		`[{}, {"user_id": true}]`:                            "row 2: a value is neither text nor a number",
		`{"name": "` + strings.Repeat("x", maxCell+1) + `"}`: "over the limit of 1000 bytes",
		"[" + strings.Repeat("{},", maxRows) + "{}]":         "at most 20000 rows",
	} {
		_, err := readRows([]byte(body))
		must.Say(t, err, says)
	}
}

func TestAPathSplitsAtOneKindOfSeparator(t *testing.T) {
	t.Parallel()
	for path, want := range map[string][]string{
		"Art > K/1": {"Art", "K/1"}, "/a/b/": {"a", "b"}, `a\b|c`: {`a\b`, "c"}, `a\b`: {"a", "b"}, " > ": nil,
	} {
		must.Equal(t, path, splitPath(path), want)
	}
}
