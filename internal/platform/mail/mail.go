// Package mail sends plain messages by SMTP.
package mail

import (
	"context"
	"errors"
	"fmt"
	netmail "net/mail"
	"net/url"
	"strconv"
	"time"

	gomail "github.com/wneessen/go-mail"

	"github.com/hallpass-sso/hallpass/internal/platform/field"
)

const timeout = 15 * time.Second

// Sender delivers messages through one SMTP server.
type Sender struct {
	host    string
	from    string
	options []gomail.Option
}

// NewSender reads smtp://user:password@host:587, which insists on STARTTLS unless the host is
// loopback, or smtps://user:password@host:465. With no URL it returns nil.
func NewSender(rawURL, from string) (*Sender, error) {
	if rawURL == "" {
		return nil, nil
	}
	u, err := url.Parse(rawURL)
	if err != nil || u.Hostname() == "" || (u.Scheme != "smtp" && u.Scheme != "smtps") {
		return nil, errors.New("--smtp must be a URL such as smtp://user:password@host:587")
	}
	if err := gomail.NewMsg().From(from); err != nil {
		return nil, fmt.Errorf("--mail-from must be an address such as \"Hallpass <sso@example.org>\": %w", err)
	}
	s := &Sender{host: u.Hostname(), from: from, options: []gomail.Option{gomail.WithTimeout(timeout)}}
	port, auth := 587, gomail.SMTPAuthAutoDiscover
	if u.Scheme == "smtps" {
		port, s.options = 465, append(s.options, gomail.WithSSL())
	} else if field.Loopback(s.host) {
		auth, s.options = gomail.SMTPAuthPlain, append(s.options, gomail.WithTLSPolicy(gomail.NoTLS))
	}
	if given, err := strconv.Atoi(u.Port()); err == nil {
		port = given
	}
	s.options = append(s.options, gomail.WithPort(port))
	if password, ok := u.User.Password(); ok {
		s.options = append(s.options, gomail.WithSMTPAuth(auth), gomail.WithUsername(u.User.Username()), gomail.WithPassword(password))
	}
	return s, nil
}

// Message is one mail to one person.
type Message struct{ Name, Address, Subject, Text string }

// Send delivers m to the mail server.
func (s *Sender) Send(ctx context.Context, m Message) error {
	msg := gomail.NewMsg()
	if err := msg.From(s.from); err != nil {
		return err
	}
	msg.ToMailAddress(&netmail.Address{Name: m.Name, Address: m.Address})
	msg.Subject(m.Subject)
	msg.SetBodyString(gomail.TypeTextPlain, m.Text)
	client, err := gomail.NewClient(s.host, s.options...)
	if err != nil {
		return err
	}
	return client.DialAndSendWithContext(ctx, msg)
}
