package idp

import (
	"context"
	"crypto/subtle"
	"errors"
	"math"
	"net/http"
	"strings"
	"time"

	"github.com/hallpass-sso/hallpass/certs"
	"github.com/hallpass-sso/hallpass/internal/platform/kv"
	"github.com/hallpass-sso/hallpass/internal/platform/refusal"
	"github.com/hallpass-sso/hallpass/internal/platform/secret"
	"github.com/hallpass-sso/hallpass/internal/platform/web"
)

// How many wrong passwords are allowed in a window.
const (
	window = 15 * time.Minute

	perNameAndAddress = 5
	perName           = 20
	// A whole school may share one address, so it is never closed. Past this limit each name
	// there gets a single try, which still lets in everyone who knows their password.
	perAddress = 50

	wrongCodes = 5

	resetsPerName    = 3
	resetsPerAddress = 30

	signupsPerMailbox = 3
	signupsPerAddress = 10
)

// A browser in which an account has signed in before gets an allowance of its own, so nobody
// else's guessing can lock the owner out.
const (
	deviceCookie   = "device"
	deviceLifetime = 180 * 24 * time.Hour
)

// throttle slows down guessing. It counts names as typed, known or not, so its answers say
// nothing about which accounts exist.
type throttle struct {
	site *web.Site
	keys *certs.Keyring
	kv   kv.Store
}

// password calls [throttle.try] with the browser's device cookie, and sets a new cookie on success.
func (t throttle) password(w http.ResponseWriter, r *http.Request, name string, check func() error) error {
	err := t.try(r.Context(), t.site.Cookie(r, deviceCookie), name, check)
	if err == nil {
		t.site.SetCookie(w, deviceCookie, t.deviceToken(secret.New(), name), deviceLifetime)
	}
	return err
}

// try calls check unless there have been too many wrong passwords. Each try is counted
// first and refunded if it was not one, so that parallel guesses cannot outrun the count.
func (t throttle) try(ctx context.Context, mark, name string, check func() error) error {
	tries := attempt{throttle: t}
	err := tries.charge(ctx, mark, name)
	if err == nil {
		err = check()
	}
	return tries.settle(ctx, err)
}

// code calls check unless the account has had too many wrong codes. Only someone who knows its
// password gets this far.
func (t throttle) code(ctx context.Context, account string, check func() error) error {
	tries := attempt{throttle: t}
	_, err := tries.count(ctx, wrongCodes, "this account's second step", account)
	if err == nil {
		err = check()
	}
	return tries.settle(ctx, err)
}

func (t throttle) reset(ctx context.Context, name string) error {
	return t.limitMail(ctx, "reset page", name, resetsPerAddress, resetsPerName)
}

func (t throttle) signup(ctx context.Context, email string) error {
	return t.limitMail(ctx, "sign-up page", email, signupsPerAddress, signupsPerMailbox)
}

// limitMail keeps a page that sends mail from flooding a mailbox, or the job queue.
func (t throttle) limitMail(ctx context.Context, page, name string, fromAddress, forName int64) error {
	tries := attempt{throttle: t}
	_, err := tries.count(ctx, fromAddress, "this address's "+page, web.Network(ctx))
	if err == nil {
		_, err = tries.count(ctx, forName, "this name's "+page, name)
	}
	return err
}

func (t throttle) deviceToken(device, name string) string {
	return device + "." + t.keys.MAC("device", device, name)
}

// attempt is the counters that one try has been charged to.
type attempt struct {
	throttle
	charged []string
}

func (t *attempt) charge(ctx context.Context, mark, name string) error {
	device, _, _ := strings.Cut(mark, ".")
	if subtle.ConstantTimeCompare([]byte(mark), []byte(t.deviceToken(device, name))) == 1 {
		_, err := t.count(ctx, perNameAndAddress, "this browser", device)
		return err
	}

	address := web.Network(ctx)
	fromAddress, err := t.count(ctx, math.MaxInt64, "the address "+address, "")
	if err != nil {
		return err
	}
	limit := int64(perNameAndAddress)
	if fromAddress > perAddress {
		limit = 1
	}
	if _, err := t.count(ctx, limit, "this name at "+address, name); err != nil {
		return err
	}
	_, err = t.count(ctx, perName, "this name", name)
	return err
}

// count charges one counter. Its key is a MAC because people type passwords as their name.
func (t *attempt) count(ctx context.Context, limit int64, what, which string) (int64, error) {
	key := "tries:" + t.keys.MAC("tries", what, which)
	n, err := t.kv.Add(ctx, key, 1, window)
	if err != nil {
		return 0, err
	}
	t.charged = append(t.charged, key)
	if n > limit {
		return n, refusal.Throttled.Because("%s has used up its %d tries", what, limit)
	}
	return n, nil
}

// settle refunds a try unless its outcome was a wrong guess, and returns the outcome. It runs
// even if the browser has left, or a try that checked nothing would stay counted.
func (t *attempt) settle(ctx context.Context, outcome error) error {
	if errors.Is(outcome, refusal.WrongPassword) || errors.Is(outcome, refusal.WrongCode) {
		return outcome
	}
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), 5*time.Second)
	defer cancel()
	for _, key := range t.charged {
		// If the window has just ended this starts a counter, which must not last.
		if _, err := t.kv.Add(ctx, key, -1, time.Millisecond); err != nil {
			return err
		}
	}
	return outcome
}
