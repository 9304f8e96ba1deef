// Package watermark is the import API of Watermark Student Learning & Licensure. Each request
// is stored and queued as a roster import. The same imports can come as CSV files.
package watermark

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"io"
	"net/http"
	"net/url"
	"time"

	"github.com/hallpass-sso/hallpass/certs"
	"github.com/hallpass-sso/hallpass/internal/core/dialect"
	"github.com/hallpass-sso/hallpass/internal/platform/db"
	"github.com/hallpass-sso/hallpass/internal/platform/refusal"
	"github.com/hallpass-sso/hallpass/internal/platform/secret"
	"github.com/hallpass-sso/hallpass/internal/platform/web"
	"github.com/hallpass-sso/hallpass/internal/registry/accesskeys"
	"github.com/hallpass-sso/hallpass/internal/registry/accounts"
	"github.com/hallpass-sso/hallpass/internal/roster"
	"github.com/hallpass-sso/hallpass/internal/roster/imports"
)

const (
	prefix  = "/api/memberships/"
	maxBody = 8 << 20
	maxRows = 20_000
	// Each password takes a core some 30 ms to hash, before the request is answered.
	maxPasswords = 500
	linkLifetime = 7 * 24 * time.Hour

	formatName = "watermark"
)

// API serves Watermark's import API.
type API struct {
	*dialect.Core
	Imports *imports.Service
}

// Mount adds the routes.
func (a API) Mount(rt *web.Router) {
	rt.Raw("POST "+prefix+"{target}", maxBody, writeError, a.accept)
	rt.API("GET "+prefix+"results/{id}", writeError, a.result)
	rt.API(prefix, writeError, dialect.NoRoute)
}

// writeError keeps to the two documented bodies, and has the reference in a header.
func writeError(w http.ResponseWriter, r *refusal.Refusal, reference string) {
	var body struct {
		Response string `json:"response,omitempty"`
		Message  string `json:"message,omitempty"`
	}
	status := dialect.Status(r)
	switch {
	case status == http.StatusNotFound || r.Cause == refusal.UnknownAccessKey || r.Cause == refusal.Disabled:
		status, body.Response = http.StatusNotFound, "resource not found"
	case status == http.StatusUnauthorized:
		body.Message = "invalid signature"
	default:
		body.Message = dialect.Message(r)
	}
	w.Header().Set("X-Reference", reference)
	_ = web.JSON(w, status, body) // strings always marshal
}

// upload is a request as it is stored.
type upload struct {
	Target string `json:"target"`
	Rows   []row  `json:"rows"`
}

func (a API) accept(w http.ResponseWriter, r *http.Request) error {
	ctx, u := r.Context(), upload{Target: r.PathValue("target")}
	if _, known := targets[u.Target]; !known {
		return dialect.NoRoute(w, r)
	}
	key, body, err := a.authenticate(r)
	if err != nil {
		return err
	}
	if u.Rows, err = readRows(body); err == nil {
		err = a.hashPasswords(ctx, key, u)
	}
	if err != nil {
		return key.Refuse(err)
	}
	job, err := a.store(ctx, key, u)
	if fault, ok := errors.AsType[*roster.Fault](err); ok {
		return refusal.TooLarge.Because("%w", fault)
	} else if err != nil {
		return err
	}
	described := describe(job, "created")
	if described.URL, err = a.link(job.ID); err != nil {
		return err
	}
	return web.JSON(w, http.StatusOK, described)
}

func (a API) hashPasswords(ctx context.Context, key accesskeys.Key, u upload) error {
	var withPassword []*row
	for i := range u.Rows {
		if u.Rows[i].Password != "" && u.Target == "users" {
			withPassword = append(withPassword, &u.Rows[i])
		} else {
			u.Rows[i].Password = ""
		}
	}
	if len(withPassword) > maxPasswords {
		return refusal.TooLarge.Because("a request may have at most %d passwords", maxPasswords)
	}
	for _, r := range withPassword {
		if err := r.hashPassword(ctx, a.Keys, key.Organization.Tenant); err != nil {
			return err
		}
	}
	return nil
}

// hashPassword derives the salt from the person's id, so that a repeat changes nothing.
func (r *row) hashPassword(ctx context.Context, keys *certs.Keyring, tenant string) error {
	hash, err := accounts.Hash(ctx, string(r.Password), []byte(keys.MAC("imported password", tenant, r.UserID.text())))
	r.Password = cell(hash)
	return err
}

func (a API) store(ctx context.Context, key accesskeys.Key, u upload) (imports.Import, error) {
	stored, err := a.Imports.Begin(ctx, imports.Import{
		Organization: key.Organization, Owner: "key " + key.UID, Author: key.ID, Via: "Watermark API", Name: u.Target, Options: imports.Options{Format: formatName},
	})
	if err != nil {
		return imports.Import{}, err
	}
	defer stored.Discard()
	if err := json.NewEncoder(io.NewOffsetWriter(stored, 0)).Encode(u); err != nil {
		return imports.Import{}, err
	}
	return stored.Import, stored.Submit()
}

type job struct {
	ID         string `json:"id"`
	Target     string `json:"enrollment_target"`
	Created    string `json:"created_at"`
	Status     string `json:"status"`
	Updated    string `json:"updated_at"`
	Credential struct {
		Key string `json:"credential_key"`
	} `json:"credential"`
	Result struct{ *roster.Report } `json:"import_result"`
	URL    string                   `json:"public_url"`
	Type   string                   `json:"type"`
}

func describe(i imports.Import, status string) job {
	j := job{
		ID: i.ID, Target: i.Name, Status: status, Type: "json",
		Created: i.Created.UTC().Format(dialect.Millis), Updated: cmp.Or(i.Finished, i.Created).UTC().Format(dialect.Millis),
	}
	j.Credential.Key = i.Author
	return j
}

func (a API) link(id string) (string, error) {
	signature, err := secret.Wrap(a.Keys, "import result "+id, a.Clock.Now().Add(linkLifetime))
	return web.WithQuery(a.Site.URL(prefix+"results/"+id), url.Values{"signature": {signature}}), err
}

func (a API) result(w http.ResponseWriter, r *http.Request) error {
	ctx, id := r.Context(), r.PathValue("id")
	until, err := secret.Unwrap[time.Time](a.Keys, "import result "+id, r.Form.Get("signature"))
	if err != nil || a.Clock.Now().After(until) {
		return refusal.BadRequestSignature.Because("the link to the result is damaged or has expired")
	}
	i, err := a.Imports.Get(ctx, id)
	if errors.Is(err, db.ErrNotFound) {
		return dialect.NoRoute(w, r)
	}
	described := describe(i, "created")
	described.URL = web.WithQuery(a.Site.URL(r.URL.EscapedPath()), r.Form)
	if err == nil && !i.Finished.IsZero() {
		var report roster.Report
		report, err = a.Imports.Report(ctx, id)
		described.Status, described.Result.Report = map[bool]string{false: "completed", true: "failed"}[report.Refused], &report
	}
	if err != nil {
		return err
	}
	return web.JSON(w, http.StatusOK, described)
}
