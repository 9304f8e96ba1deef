package login

import (
	"context"
	"net/http"
	"net/url"
	"time"

	"github.com/hallpass-sso/hallpass/internal/platform/db"
	"github.com/hallpass-sso/hallpass/internal/platform/kv"
	"github.com/hallpass-sso/hallpass/internal/platform/secret"
	"github.com/hallpass-sso/hallpass/internal/platform/web"
	"github.com/hallpass-sso/hallpass/realms"
)

const keepTrial = 30 * time.Minute

// trials holds what arrived in test logins, each under its realm and its administrator.
var trials = kv.Table[realms.Asserted]{Name: "trial", Version: 1}

func trialAt(tester, realm, id string) *kv.Entry[realms.Asserted] {
	return trials.At(string(secret.Sum(tester + " " + realm + " " + id)))
}

// Try begins a test login through a realm, live or not, for the account with the id tester. It
// starts no session: the browser comes back to next with the parameter trial.
func (f *Flow) Try(w http.ResponseWriter, r *http.Request, realm, tester, next string) error {
	return f.Require(w, r, Request{Realm: realm, Tester: tester, Next: next, Force: true})
}

func (f *Flow) finishTrial(w http.ResponseWriter, r *http.Request, id string, answered pending) error {
	trial := trialAt(answered.Tester, answered.Realm, id)
	trial.Value = *answered.Asserted
	if err := trial.Save(r.Context(), f.KV, keepTrial); err != nil {
		return err
	}
	f.Site.Redirect(w, web.WithQuery(answered.Next, url.Values{"trial": {id}}))
	return nil
}

// Trial returns what arrived in a test login, or [db.ErrNotFound].
func (f *Flow) Trial(ctx context.Context, realm, tester, id string) (realms.Asserted, error) {
	trial := trialAt(tester, realm, id)
	err := kv.Load(ctx, f.KV, trial)
	if err == nil && !trial.Found() {
		err = db.ErrNotFound
	}
	return trial.Value, err
}
