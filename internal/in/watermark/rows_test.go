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
