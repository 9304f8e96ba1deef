package e2e

import (
	"encoding/base64"
	"encoding/json"
	"net/url"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/hallpass-sso/hallpass/internal/testing/must"
	"github.com/hallpass-sso/hallpass/internal/testing/testenv"
	"github.com/hallpass-sso/hallpass/realms"
)

type vendorResponse struct {
	Response, Trust string
	Audience        []string
	ACS             string   `json:"acs_url"`
	RequestID       string   `json:"in_response_to"`
	At              string   `json:"valid_at"`
	NameID          string   `json:"name_id"`
	Algorithms      []string `json:"signature_algorithm"`
	Attributes      map[string][]string
}

type vendorFiles struct {
	Metadata map[string]struct {
		EntityID string   `json:"entity_id"`
		Certs    []string `json:"signing_cert_sha256"`
		SSO      map[string][]string
		ACS      []realms.Endpoint
	}
	Responses map[string]vendorResponse
}

func decode[T any](t *testing.T, output string) (v T) {
	t.Helper()
	must.OK(t, json.NewDecoder(strings.NewReader(output)).Decode(&v))
	return v
}

func expected(t *testing.T) vendorFiles {
	t.Helper()
	content, err := os.ReadFile(testenv.Data(t, "saml/expected.json"))
	must.OK(t, err)
	files := decode[vendorFiles](t, string(content))
	must.Equal(t, "files", []int{len(files.Metadata), len(files.Responses)}, []int{13, 6})
	return files
}

func TestInspectReadsEveryVendorsMetadata(t *testing.T) {
	t.Parallel()
	for name, want := range expected(t).Metadata {
		file := testenv.Data(t, "saml/"+name)
		doc := decode[realms.Metadata](t, hallpass(t, 0, "saml", "inspect", file, "--json"))
		got := slices.Concat(doc.IDPs, doc.SPs)[0]
		sums := []string{}
		for _, c := range got.SigningCerts {
			sums = append(sums, c.SHA256)
		}
		must.Equal(t, name, got.EntityID, want.EntityID)
		must.Equal(t, name, slices.Sorted(slices.Values(sums)), slices.Sorted(slices.Values(want.Certs)))
		must.Equal(t, name, got.SSO, want.SSO)
		must.Equal(t, name, got.ACS, want.ACS)
		problem := map[string]string{"idp-metadata/jetbrains-hub.xml": "no signing certificate", "idp-metadata/pingfederate.xml": "no login endpoint"}[name]
		must.Equal(t, name, len(got.Problems) > 0, problem != "")
		contains(t, hallpass(t, 0, "saml", "inspect", file), want.EntityID, problem)
	}
	contains(t, hallpass(t, 1, "saml", "inspect", testenv.WriteFile(t, t.TempDir(), "login.html", "<html><body>Sign in")), "a web page")
}

type verdict struct {
	OK             bool
	Cause, Message string
	NameID         string `json:"name_id"`
	Attributes     map[string][]string
}

func (r vendorResponse) verify(t *testing.T, status int, file string, flags ...string) verdict {
	t.Helper()
	args := []string{"saml", "verify", file, "--json", "--trust", testenv.Data(t, "saml/"+r.Trust), "--audience", r.Audience[0], "--acs", r.ACS, "--at", r.At}
	if r.RequestID != "" {
		args = append(args, "--request-id", r.RequestID)
	}
	return decode[verdict](t, hallpass(t, status, append(args, flags...)...))
}

func TestVerifyJudgesEveryVendorsResponse(t *testing.T) {
	t.Parallel()
	for name, r := range expected(t).Responses {
		file := testenv.Data(t, "saml/"+r.Response)
		var flags []string
		if strings.HasSuffix(r.Algorithms[0], "sha1") {
			must.Equal(t, name, r.verify(t, 1, file).Cause, "weak_signature")
			flags = append(flags, "--allow-sha1")
		}
		if r.NameID == "" {
			got := r.verify(t, 1, file, flags...)
			must.Equal(t, name, got.Cause, "no_name_id")
			contains(t, got.Message, "In AD FS: Edit Claim Issuance Policy")
			continue
		}
		must.Equal(t, name, r.verify(t, 0, file, flags...), verdict{true, "", "The response is good.", r.NameID, r.Attributes})
	}
}

func TestVerifyTakesAResponseAsPeopleSaveIt(t *testing.T) {
	t.Parallel()
	r := expected(t).Responses["adfs"]
	xml, err := os.ReadFile(testenv.Data(t, "saml/"+r.Response))
	must.OK(t, err)
	encoded := base64.StdEncoding.EncodeToString(xml)
	for _, saved := range []string{"\ufeff\r\n" + string(xml), encoded[:70] + "\r\n" + encoded[70:] + "\n", url.QueryEscape(encoded), "SAMLResponse=" + url.QueryEscape(encoded) + "&RelayState=x"} {
		must.Equal(t, "NameID", r.verify(t, 0, testenv.WriteFile(t, t.TempDir(), "saved", saved)).NameID, r.NameID)
	}
	must.Equal(t, "cause", r.verify(t, 1, testenv.WriteFile(t, t.TempDir(), "altered", strings.Replace(string(xml), "paul@", "root@", 1))).Cause, "bad_signature")
	r.RequestID = ""
	must.Equal(t, "cause", r.verify(t, 1, testenv.Data(t, "saml/"+r.Response)).Cause, "request_mismatch")
}
