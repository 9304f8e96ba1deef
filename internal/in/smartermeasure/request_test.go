package smartermeasure

import (
	"testing"

	"github.com/hallpass-sso/hallpass/internal/platform/refusal"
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
