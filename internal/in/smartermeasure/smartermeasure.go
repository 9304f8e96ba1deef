// Package smartermeasure is SmarterMeasure's inbound single sign-on: a learning system describes
// a pupil in a request signed with a launch key, and gets a link that signs them in to the key's app.
package smartermeasure

import (
	"cmp"
	"context"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/base64"
	"encoding/xml"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"time"

	"github.com/hallpass-sso/hallpass/internal/core/dialect"
	"github.com/hallpass-sso/hallpass/internal/platform/db"
	"github.com/hallpass-sso/hallpass/internal/platform/kv"
	"github.com/hallpass-sso/hallpass/internal/platform/refusal"
	"github.com/hallpass-sso/hallpass/internal/platform/secret"
	"github.com/hallpass-sso/hallpass/internal/platform/web"
	"github.com/hallpass-sso/hallpass/internal/registry/accesskeys"
	"github.com/hallpass-sso/hallpass/internal/registry/identity"
)

const (
	resource   = "/external/readi/ssoRequest"
	enterRoute = "/external/readi/enter"
	maxBody    = 64 << 10
	// window is how far a request's time may be from ours, and how long its link lasts.
	window = 30 * time.Second
)

// API serves SmarterMeasure's single sign-on.
type API struct {
	*dialect.Core
	DB *db.DB
}

// Mount adds the routes.
func (a API) Mount(rt *web.Router) {
	rt.Raw(resource, maxBody, a.writeFault, a.request)
	rt.Inbound("GET "+enterRoute, a.enter)
}

type answer struct {
	XMLName xml.Name `xml:"sso"`
	Status  string   `xml:"status"`
	Time    string   `xml:"timeStamp"`
	URL     string   `xml:"redirectUrl,omitempty"`
	Code    fault    `xml:"faultCode,omitempty"`
	Message string   `xml:"faultMessage,omitempty"`
}

func (a API) write(w http.ResponseWriter, status int, body answer) {
	body.Time = a.Clock.Now().UTC().Format(time.RFC3339)
	doc, _ := xml.MarshalIndent(body, "", "  ") // strings always marshal
	web.Bytes(w, status, "text/xml; charset=utf-8", append([]byte(xml.Header), doc...))
}

// fault is one of the vendor's codes. As an error, it says which of them a refusal is.
type fault int

const (
	badKey       fault = 100
	tooOld       fault = 101
	badSignature fault = 102
	authError    fault = 199
	badHeaders   fault = 800
	badData      fault = 810
	notSetUp     fault = 820
	generalError fault = 899
)

var faultMessages = map[fault]string{
	badKey: "Authentication Failed - Invalid Access Key", tooOld: "Signature was too old.", badSignature: "Invalid request signature",
	authError: "An unexpected error occurred", badHeaders: "The request did not contain the proper values in the HTTP header.",
	badData: "The correct data values were not in the request.", generalError: "A general error has occurred.",
	notSetUp: "The correct data values were not in the request or your account is not setup for SSO.",
}

func (f fault) Error() string { return "fault " + strconv.Itoa(int(f)) }

// wrap marks err, unless it is nil, as this fault.
func (f fault) wrap(err error) error {
	if err == nil {
		return nil
	}
	r := refusal.From(err)
	r.Detail = fmt.Errorf("%w: %w", f, r.Detail)
	return r
}

// writeFault answers 200, as the vendor's clients expect, unless the fault is ours.
func (a API) writeFault(w http.ResponseWriter, r *refusal.Refusal, reference string) {
	code, marked := errors.AsType[fault](r.Detail)
	status := http.StatusOK
	switch {
	case refusal.Undecided(r):
		if status = r.Cause.Status; code != authError {
			code = generalError
		}
	case !marked:
		code = badData
	}
	message := faultMessages[code]
	if r.Cause == refusal.BadRequest || r.Cause == refusal.TooLarge {
		message += " " + strings.TrimPrefix(r.Detail.Error(), code.Error()+": ")
	}
	w.Header().Set("X-Reference", reference)
	a.write(w, status, answer{Status: "failure", Code: code, Message: message})
}

func header(r *http.Request, name string) string {
	return cmp.Or(r.Header.Get("READI_"+name), r.Header.Get("READI-"+name))
}

// authenticate returns the key that has signed a request, and refuses a replay.
func (a API) authenticate(r *http.Request, body []byte) (accesskeys.Key, error) {
	id, timestamp, signature := header(r, "AccessKey"), header(r, "Timestamp"), header(r, "RequestSignature")
	sent, err := time.Parse(time.RFC3339, timestamp)
	if id == "" || signature == "" || err != nil || r.Method != http.MethodPost {
		return accesskeys.Key{}, badHeaders.wrap(refusal.BadRequest.Because("POST with READI_AccessKey, READI_RequestSignature, and READI_Timestamp such as 2026-08-15T07:55:00Z."))
	}
	key, keySecret, err := a.Key(r.Context(), id, accesskeys.Launch)
	if refusal.Undecided(err) {
		return key, authError.wrap(err)
	} else if err != nil {
		return key, badKey.wrap(err)
	}
	mac := hmac.New(sha256.New, []byte(keySecret))
	mac.Write([]byte(timestamp + "\n" + resource + "\n"))
	mac.Write(body)
	if !hmac.Equal([]byte(signature), []byte(base64.StdEncoding.EncodeToString(mac.Sum(nil)))) {
		return key, badSignature.wrap(key.Refuse(refusal.BadRequestSignature.Because("it is not the key's, over this timestamp and body")))
	}
	if err := a.RefuseReplay(r.Context(), key, signature, sent, window); refusal.Undecided(err) {
		return key, authError.wrap(err)
	} else if err != nil {
		return key, tooOld.wrap(err)
	}
	return key, nil
}

// entryLink is a one-time link that has been issued.
type entryLink struct {
	Identity identity.Identity `json:"identity"`
	Until    time.Time         `json:"until"`
}

var entryLinks = kv.Table[entryLink]{Name: "pass", Version: 1}

func (a API) request(w http.ResponseWriter, r *http.Request) error {
	ctx := r.Context()
	body, err := dialect.Body(r)
	if err != nil {
		return err
	}
	key, err := a.authenticate(r, body)
	if err != nil {
		return err
	}
	req, err := readRequest(body)
	if err != nil {
		return badData.wrap(key.Refuse(err))
	}
	token := secret.New()
	p := entryLinks.At(string(secret.Sum(token)))
	// Whether the key's pupils may enter is the same for them all, and is asked before one is stored.
	if p.Value.Identity, err = a.Login.LaunchIdentity(ctx, key); err != nil {
		return notSetUp.wrap(key.Refuse(err))
	}
	if err := a.DB.Transact(ctx, func(ctx context.Context) error { return a.identify(ctx, key, req, &p.Value.Identity) }); err != nil {
		return key.Refuse(err)
	}
	p.Value.Until = a.Clock.Now().Add(window)
	if err := p.Save(ctx, a.KV, window); err != nil {
		return err
	}
	query := url.Values{"token": {token}}
	if req.includeSettings {
		query.Set("integrationID", key.ID)
	}
	a.write(w, http.StatusOK, answer{Status: "success", URL: web.WithQuery(a.Site.URL(enterRoute), query)})
	return nil
}

func (a API) enter(w http.ResponseWriter, r *http.Request) error {
	ctx, p := r.Context(), entryLinks.At(string(secret.Sum(r.Form.Get("token"))))
	if err := kv.Load(ctx, a.KV, p); err != nil {
		return err
	}
	gone := refusal.LinkExpired.Because("the link has been used, or is over %s old", window)
	gone.Sentence = "It works once, and only for a moment. Go back to your course, and open the activity again."
	id := p.Value.Identity
	if !a.Clock.Now().Before(p.Value.Until) {
		return gone
	}
	p.Value = entryLink{}
	if err := p.Save(ctx, a.KV, window); errors.Is(err, kv.ErrConflict) {
		return gone
	} else if err != nil {
		return err
	}
	return a.Login.EnterByLaunch(w, r, id)
}
