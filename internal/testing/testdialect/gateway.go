// Package testdialect runs a gateway that speaks every vendor's API, and has a client for each.
package testdialect

import (
	"encoding/base64"
	"regexp"
	"strings"
	"testing"

	"github.com/hallpass-sso/hallpass/internal/roster"
	"github.com/hallpass-sso/hallpass/internal/testing/testgate"
)

// KeySecret is the secret of the import key "sis" and the launch key "lms".
const KeySecret = "a key's secret & more"

// Reader is an app written for all five systems at once.
var Reader = testgate.App{ID: "reader", Secret: "the reader's secret, and nobody else's", RedirectURI: "https://reader.example/callback"}

// Gateway is a gateway with that app and those keys.
type Gateway struct {
	*testgate.Gateway
	T *testing.T
}

// Empty starts a gateway with no roster, in which Maple has approved [Reader].
func Empty(t *testing.T, options ...testgate.Options) Gateway {
	t.Helper()
	s := Gateway{testgate.Start(t, options...), t}
	s.Apply(`
apps:
  - client_id: reader
    name: Reader
    secret: "` + Reader.Secret + `"
    redirect_uris: [https://reader.example/callback]
    launch_url: "https://reader.example/slz?token={token}&slzURL={slzURL}"
  - {client_id: desktop, name: Desktop, installed: true}
tenants:
  - id: west
    keys:
      - {id: sis, kind: import, organization: maple, secret: "` + KeySecret + `"}
      - {id: lms, kind: launch, realm: maple, app: reader, secret: "` + KeySecret + `"}`)
	s.ApproveAt("maple")
	return s
}

// Start is [Empty] with Maple's roster.
func Start(t *testing.T) Gateway {
	t.Helper()
	s := Empty(t)
	s.Import(testgate.MapleRoster)
	return s
}

// ApproveAt leaves the reader approved by these organizations and no other.
func (s Gateway) ApproveAt(organizations ...string) {
	s.T.Helper()
	list := []string{"{app: gradebook, organization: maple}", "{app: desktop, organization: maple}"}
	for _, id := range organizations {
		list = append(list, "{app: reader, organization: "+id+"}")
	}
	s.Apply(`tenants: [{id: west, approvals: [` + strings.Join(list, ", ") + `]}]`)
}

var (
	placeholder = regexp.MustCompile(`<(\w+) ([^>]+)>`)
	collections = map[string]string{"org": "educationOrganization", "class": "section", "group": "studentGroup", "term": "session"}
)

// fill replaces each <student 007> with that record's id, in the form that as gives.
func fill(text string, as func(roster.ID) string) string {
	return placeholder.ReplaceAllStringFunc(text, func(found string) string {
		collection, key, _ := strings.Cut(found[1:len(found)-1], " ")
		if full, ok := collections[collection]; ok {
			collection = full
		}
		return as(roster.NewID(collection, "west", key))
	})
}

// IDs replaces each <student 007> with that record's id.
func IDs(text string) string { return fill(text, func(id roster.ID) string { return string(id) }) }

// UUIDs replaces each <student 007> with that record's UUID.
func UUIDs(text string) string { return fill(text, roster.ID.UUID) }

func basic(app testgate.App) string {
	return "Basic " + base64.StdEncoding.EncodeToString([]byte(app.ID+":"+app.Secret))
}
