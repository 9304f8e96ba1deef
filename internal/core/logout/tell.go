package logout

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"sync"
	"time"

	"github.com/riverqueue/river"

	"github.com/hallpass-sso/hallpass/internal/core/session"
	"github.com/hallpass-sso/hallpass/internal/platform/db"
	"github.com/hallpass-sso/hallpass/internal/platform/jobs"
	"github.com/hallpass-sso/hallpass/internal/platform/kv"
	"github.com/hallpass-sso/hallpass/internal/platform/outbound"
	"github.com/hallpass-sso/hallpass/internal/platform/refusal"
	"github.com/hallpass-sso/hallpass/internal/platform/secret"
	"github.com/hallpass-sso/hallpass/internal/platform/web"
)

const (
	endTimeout = 10 * time.Second
	// patience is how long a person waits for all apps together.
	patience    = 2 * time.Second
	callTimeout = 10 * time.Second
	// headStart is how long the queue leaves an app to the browser.
	headStart = 30 * time.Second
	keepTold  = 24 * time.Hour
)

// Notice is the job of telling an app that a session is over.
type Notice struct {
	session.Visit
	Realm   string `json:"realm"`
	Session string `json:"session"` // which ended. A provider may give several the same name
}

// Kind names the job.
func (Notice) Kind() string { return "logout" }

// InsertOpts has the attempts span half a day, in a lane where dead apps delay no other work.
func (Notice) InsertOpts() river.InsertOpts {
	return river.InsertOpts{Queue: jobs.Calls, MaxAttempts: 12}
}

var told = kv.Table[bool]{Name: "told", Version: 1}

func (n Notice) mark() *kv.Entry[bool] {
	return told.At(string(secret.Sum(n.Session + " " + n.App + " " + n.Name.Session + " " + n.Name.Value)))
}

func (f *Flow) noteTold(ctx context.Context, n Notice) error {
	mark := n.mark()
	mark.Value = true
	if err := mark.Save(ctx, f.KV, keepTold); !errors.Is(err, kv.ErrConflict) {
		return err
	}
	return nil
}

func (f *Flow) wayOut(n Notice) WayOut {
	if n.Name.Format != "" {
		return f.SAML
	}
	return f.OIDC
}

// Queue has the apps of a session told in the background.
func (f *Flow) Queue(ctx context.Context, s *session.Session) error {
	for _, v := range s.Visits {
		if _, err := f.queue(ctx, Notice{v, s.Identity.Realm, s.ID}, false); err != nil {
			return err
		}
	}
	return nil
}

// queue returns the app as a stop of a trip, or nil if it is deleted. Where a browser is
// about to tell it, the job waits.
func (f *Flow) queue(ctx context.Context, n Notice, wait bool) (*stop, error) {
	app, err := f.Apps.Get(ctx, n.App)
	if errors.Is(err, db.ErrNotFound) {
		return nil, nil
	}
	s := &stop{Notice: n, Label: app.Name, reach: f.wayOut(n).Reach(app)}
	var delay time.Duration
	switch {
	case err != nil || s.reach == Reach{}:
		return s, err
	case wait && s.reach.Browser != "":
		delay = headStart
	case wait:
		delay = patience
	}
	return s, f.Jobs.AddLater(ctx, n, delay)
}

// Tell does the job.
func (f *Flow) Tell(ctx context.Context, n Notice) error {
	ctx, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	mark := n.mark()
	if err := kv.Load(ctx, f.KV, mark); err != nil || mark.Found() {
		return err
	}
	app, err := f.Apps.Get(ctx, n.App)
	if errors.Is(err, db.ErrNotFound) {
		return nil
	}
	reach := f.wayOut(n).Reach(app)
	if err != nil || reach == (Reach{}) {
		return err
	}
	if err := f.wayOut(n).Tell(ctx, app, n.Name); err != nil {
		f.complain(ctx, n, err)
		return err
	}
	if !reach.Direct {
		return nil // an app that goes by its cookie answers the same, and has done nothing
	}
	return f.noteTold(ctx, n)
}

// complain leaves word for the realm's administrator and the app's developer.
func (f *Flow) complain(ctx context.Context, n Notice, err error) {
	// The address of a failed request holds the message, and so the person's name.
	if failed, ok := errors.AsType[*url.Error](err); ok {
		err = failed.Err
	}
	refused := refusal.LogoutUndelivered.Because("%w", err)
	refused.App, refused.Realm = n.App, n.Realm
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), patience)
	defer cancel()
	f.Refusals.Record(ctx, refused)
}

// callAhead tells all apps that take calls, and finds out which other stops are up, since a
// browser that is sent to a dead one never comes back.
func (f *Flow) callAhead(ctx context.Context, t *trip) {
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	var all sync.WaitGroup
	for _, s := range t.Stops {
		all.Go(func() {
			if (s.reach.Direct && f.Tell(ctx, s.Notice) == nil) || s.reach.Browser == "" {
				return
			}
			if err := f.probe(ctx, s.reach.Browser); err != nil {
				f.complain(ctx, s.Notice, err)
				return
			}
			s.Due = true
		})
	}
	all.Wait()
}

// probe returns an error if a site is down. One that we may not dial, or whose certificate we do
// not know, may well be within a school browser's reach.
func (f *Flow) probe(ctx context.Context, address string) error {
	u, err := url.Parse(address)
	if err != nil {
		return err
	}
	status, err := send(ctx, f.Client, http.MethodHead, web.Form{URL: web.Origin(u)})
	if _, unknown := errors.AsType[*tls.CertificateVerificationError](err); unknown || errors.Is(err, outbound.ErrPrivate) {
		return nil
	}
	if status >= http.StatusBadGateway {
		return fmt.Errorf("its site answers with status %d", status)
	}
	return err
}

// Deliver sends a message as a browser would, but follows no redirect. It has failed if the
// answer's status is failure or more.
func Deliver(ctx context.Context, client *http.Client, message web.Form, failure int) error {
	method := http.MethodPost
	if message.Fields == nil {
		method = http.MethodGet
	}
	status, err := send(ctx, client, method, message)
	if status >= failure {
		return fmt.Errorf("it answered with status %d", status)
	}
	return err
}

func send(ctx context.Context, client *http.Client, method string, message web.Form) (status int, err error) {
	req, err := http.NewRequestWithContext(ctx, method, message.URL, strings.NewReader(message.Fields.Encode()))
	if err != nil {
		return 0, err
	}
	req.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	resp, err := client.Transport.RoundTrip(req)
	if err != nil {
		return 0, err
	}
	return resp.StatusCode, resp.Body.Close()
}
