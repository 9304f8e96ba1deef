package compat

import (
	"encoding/json"
	"net/http"
	"os"
	"testing"
	"time"

	"github.com/hallpass-sso/hallpass/internal/testing/must"
)

// record is what a release noted beside the data that it wrote.
type record struct {
	At time.Time // when the release stopped, by its own clock

	// Where the realms' providers listened at the time.
	ProviderAddress, DirectoryAddress string

	Rows map[string]int // by "store/table"
	Jobs []string       // the kinds in the queue

	// What districts and apps saved of the gateway, and check its signatures with.
	JWKS, SPMetadata, IDPMetadata string

	Export string // of the set-up

	Imports []rosterImport
	Posts   []watermarkPost
	Logins  map[string]login

	// Callers has the Authorization headers of those who need no login, by name.
	Callers                         map[string]string
	AdminQuestions, RosterQuestions []question
	QueuedImportQuestions           []question // about what an import that is still queued will add

	Cookies                             []*http.Cookie // of a live session
	AccessToken, JWTAccessToken         string
	RefreshToken, OfflineToken          string // the offline token's session is long over
	RevokedToken                        string
	AppSecrets                          []appSecret
	TOTPKey, RecoveryCode, PasswordLink string

	// Answers is what the release answered to each of the tests' questions. It is in answers.json.
	Answers map[string]json.RawMessage `json:"-"`
}

// rosterImport is a folder of the release's inputs, and where it was imported.
type rosterImport struct{ Folder, Tenant, Organization string }

type watermarkPost struct {
	Target string
	Rows   json.RawMessage
}

// login is someone whom a realm lets in.
type login struct {
	Way             way
	Realm, App      string
	User, Role      string // a provider asserts the role; other ways take it from the data
	SubjectAtRecord string // the sub that the release gave them before it stopped
}

type way string

const (
	bySAML      way = "saml"
	byOIDC      way = "oidc"
	byLDAP      way = "ldap"
	byPassword  way = "password"
	byLaunchKey way = "launch key"
)

// question is a path that one of the callers, or of the logins, gets.
type question struct{ As, Get string }

type appSecret struct{ App, Secret string }

func readRecord(t *testing.T, r release, store string) record {
	t.Helper()
	rec := decode[record](t, readFile(t, r.file(store, "record.json")))
	rec.Answers = decode[map[string]json.RawMessage](t, readFile(t, r.file(store, "answers.json")))
	return rec
}

func readFile(t *testing.T, name string) string {
	t.Helper()
	content, err := os.ReadFile(name)
	must.OK(t, err)
	return string(content)
}

func decode[T any](t *testing.T, text string) (value T) {
	t.Helper()
	if err := json.Unmarshal([]byte(text), &value); err != nil {
		t.Fatalf("%v in %s", err, text)
	}
	return value
}

func encode[T any](t *testing.T, value T) string {
	t.Helper()
	text, err := json.Marshal(value)
	must.OK(t, err)
	return string(text)
}
