package smartermeasure

import (
	"testing"

	"github.com/hallpass-sso/hallpass/internal/platform/refusal"
	"github.com/hallpass-sso/hallpass/internal/testing/must"
	"github.com/hallpass-sso/hallpass/internal/testing/testenv"
)

func FuzzRequest(f *testing.F) {
	testenv.Corpus(f, "FirstName=J&LastName=S&Email=j%40school.example&READIUsername=G&UseSSL=1&Term=fall&ExtendedLoginParams=Term", "InternalID=7")
	f.Fuzz(func(t *testing.T, body []byte) {
		req, err := readRequest(body)
		if refusal.Undecided(err) || (err == nil && req.userID+req.internalID+req.email == "") {
			t.Fatalf("got %+v, %v", req, err)
		}
	})
}

func TestARequestThatIsIncompleteOrMalformedIsRefused(t *testing.T) {
	t.Parallel()
	for body, says := range map[string]string{
		"InternalID=7&FirstName=J":              "are required",
		"READIUserID=1&Email=nobody":            "must be an address",
		"InternalID=7&UseSSL=maybe":             "UseSSL must be true or false",
		"InternalID=7&ExtendedLoginParams=Term": "names Term",
		"InternalID=7&Note=a%0Ab":               "must be one line",
		"InternalID=%zz":                        "must be a form",
	} {
		_, err := readRequest([]byte(body))
		must.Be(t, err, refusal.BadRequest)
		must.Say(t, err, says)
	}
}
