package mail_test

import (
	"strings"
	"testing"

	"github.com/hallpass-sso/hallpass/internal/platform/mail"
	"github.com/hallpass-sso/hallpass/internal/testing/must"
	"github.com/hallpass-sso/hallpass/internal/testing/testenv"
)

const from = "Hallpass <sso@example.org>"

func TestAMessageReachesOnlyItsAddress(t *testing.T) {
	t.Parallel()
	server, inbox := testenv.SMTP(t)
	sender, err := mail.NewSender(server, from)
	must.OK(t, err)
	must.OK(t, sender.Send(t.Context(), mail.Message{
		Name: "Zoë <other@example.org>,\r\nBcc: other@example.org", Address: "zoe@example.org", Subject: "Welcome", Text: "Hello, Zoë.",
	}))
	got := testenv.NextMail(t, inbox)
	must.Equal(t, "recipients", got.Recipients, []string{"zoe@example.org"})
	must.Equal(t, "subject, Bcc and text", []string{got.Header.Get("Subject"), got.Header.Get("Bcc"), strings.TrimSpace(got.Text)}, []string{"Welcome", "", "Hello, Zoë."})
}

func TestABadFlagIsNamedWithoutItsPassword(t *testing.T) {
	t.Parallel()
	for _, c := range []struct{ url, from, flag string }{
		{"mail.example:587", from, "--smtp"},
		{"https://user:hunter2@mail.example", from, "--smtp"},
		{"smtp://user:hunter2%@mail.example", from, "--smtp"},
		{"smtps://user:hunter2@mail.example", "Hallpass", "--mail-from"},
	} {
		_, err := mail.NewSender(c.url, c.from)
		if must.Say(t, err, c.flag); strings.Contains(err.Error(), "hunter2") {
			t.Errorf("the password is in %q", err)
		}
	}
}

func TestNoURLMeansNoMail(t *testing.T) {
	t.Parallel()
	if sender, err := mail.NewSender("", ""); sender != nil || err != nil {
		t.Errorf("got %v, %v", sender, err)
	}
}
