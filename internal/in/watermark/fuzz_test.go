package watermark

import (
	"encoding/json"
	"strings"
	"testing"

	"github.com/hallpass-sso/hallpass/internal/platform/refusal"
	"github.com/hallpass-sso/hallpass/internal/testing/must"
	"github.com/hallpass-sso/hallpass/internal/testing/testenv"
)

func FuzzRows(f *testing.F) {
	testenv.Corpus(f, `[{"user_id": 7, "first_name": "Zoë", "full_path": ["a", "b"], "term_gpa": 3.5}, {"full_path": "a > b"}]`)
	f.Fuzz(func(t *testing.T, body []byte) {
		rows, err := readRows(body)
		if refusal.Undecided(err) {
			t.Fatalf("bad input passes for our fault: %v", err)
		}
		if err == nil {
			stored, err := json.Marshal(rows)
			must.OK(t, err)
			var again []row
			must.OK(t, json.Unmarshal(stored, &again))
			must.Equal(t, "its steps once stored", splitPath(again[0].FullPath.text()), splitPath(rows[0].FullPath.text()))
		}
	})
}

func FuzzOAuthHeader(f *testing.F) {
	testenv.Corpus(f, `OAuth realm="x", oauth_consumer_key="a%20b", oauth_signature="Gtm%2B8%3D"`)
	f.Fuzz(func(t *testing.T, header []byte) {
		for name := range oauthParameters(string(header)) {
			must.Equal(t, name+" is OAuth's", strings.HasPrefix(name, "oauth_"), true)
		}
	})
}
