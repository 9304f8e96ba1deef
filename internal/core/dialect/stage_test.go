package dialect_test

import (
	"encoding/base64"
	"regexp"
	"strings"
	"testing"

	"github.com/hallpass-sso/hallpass/internal/roster"
	"github.com/hallpass-sso/hallpass/internal/testing/testgate"
)

const keySecret = "a key's secret & more"

// reader is an app written for all five systems at once.
var reader = testgate.App{ID: "reader", Secret: "the reader's secret, and nobody else's", RedirectURI: "https://reader.example/callback"}

type stage struct {
	*testgate.Gateway
	t *testing.T
}

func empty(t *testing.T, options ...testgate.Options) stage {
	t.Helper()
	s := stage{testgate.Start(t, options...), t}
	s.Apply(`
apps:
  - client_id: reader
    name: Reader
    secret: "` + reader.Secret + `"
    redirect_uris: [https://reader.example/callback]
    launch_url: "https://reader.example/slz?token={token}&slzURL={slzURL}"
  - {client_id: desktop, name: Desktop, installed: true}
tenants:
  - id: west
    keys:
      - {id: sis, kind: import, organization: maple, secret: "` + keySecret + `"}
      - {id: lms, kind: launch, realm: maple, app: reader, secret: "` + keySecret + `"}`)
	s.approveAt("maple")
	return s
}

func start(t *testing.T) stage {
	t.Helper()
	s := empty(t)
	s.Import(testgate.MapleRoster)
	return s
}

// approveAt leaves the reader approved by these organizations and no other.
func (s stage) approveAt(organizations ...string) {
	s.t.Helper()
	list := "{app: gradebook, organization: maple}, {app: desktop, organization: maple}"
	for _, id := range organizations {
		list += ", {app: reader, organization: " + id + "}"
	}
	s.Apply(`tenants: [{id: west, approvals: [` + list + `]}]`)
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

func ids(text string) string   { return fill(text, func(id roster.ID) string { return string(id) }) }
func uuids(text string) string { return fill(text, roster.ID.UUID) }

func basic(app testgate.App) string {
	return "Basic " + base64.StdEncoding.EncodeToString([]byte(app.ID+":"+app.Secret))
}
