package testenv

import (
	"io"
	"mime/quotedprintable"
	"net"
	"net/mail"
	"regexp"
	"testing"

	"github.com/emersion/go-smtp"

	"github.com/hallpass-sso/hallpass/internal/testing/must"
)

// Mail is a message as a mail server received it.
type Mail struct {
	Header     mail.Header
	Text       string
	Recipients []string
}

// Link returns the first address in the text.
func (m Mail) Link() string { return regexp.MustCompile(`https?://\S+`).FindString(m.Text) }

// NextMail waits for a mail to arrive, and returns it.
func NextMail(t testing.TB, inbox <-chan Mail) Mail {
	t.Helper()
	Eventually(t, "a mail", func() bool { return len(inbox) > 0 })
	return <-inbox
}

// SMTP starts a mail server, and returns its URL and what arrives there.
func SMTP(t testing.TB) (string, <-chan Mail) {
	t.Helper()
	l, err := new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0")
	must.OK(t, err)
	inbox := make(chan Mail, 100)
	server := smtp.NewServer(smtp.BackendFunc(func(*smtp.Conn) (smtp.Session, error) { return &mailSession{inbox: inbox}, nil }))
	go func() { _ = server.Serve(l) }()
	t.Cleanup(func() { _ = server.Close() })
	return "smtp://" + l.Addr().String(), inbox
}

type mailSession struct {
	inbox      chan<- Mail
	recipients []string
}

func (s *mailSession) Reset()                               { s.recipients = nil }
func (s *mailSession) Logout() error                        { return nil }
func (s *mailSession) Mail(string, *smtp.MailOptions) error { return nil }

func (s *mailSession) Rcpt(to string, _ *smtp.RcptOptions) error {
	s.recipients = append(s.recipients, to)
	return nil
}

func (s *mailSession) Data(r io.Reader) error {
	message, err := mail.ReadMessage(r)
	if err != nil {
		return err
	}
	text, err := io.ReadAll(quotedprintable.NewReader(message.Body))
	s.inbox <- Mail{message.Header, string(text), s.recipients}
	return err
}
