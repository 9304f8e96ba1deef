package console

import (
	"context"
	"errors"
	"net/http"
	"strconv"
	"strings"

	"github.com/hallpass-sso/hallpass/certs"
	"github.com/hallpass-sso/hallpass/internal/admin"
	"github.com/hallpass-sso/hallpass/internal/core/login"
	"github.com/hallpass-sso/hallpass/internal/platform/db"
	"github.com/hallpass-sso/hallpass/internal/platform/field"
	"github.com/hallpass-sso/hallpass/internal/platform/refusal"
	"github.com/hallpass-sso/hallpass/internal/platform/web"
	"github.com/hallpass-sso/hallpass/internal/registry/orgs"
)

const pageSize = 25

// request is one request by an administrator.
type request struct {
	*admin.Actor
	r        *http.Request
	site     *web.Site
	refusals *refusal.Recorder
	keys     *certs.Keyring
	kinds    *login.Kinds

	sandboxes bool // it is in sandbox mode
}

func (v *request) ctx() context.Context { return v.r.Context() }

// id returns what the route calls {id}.
func (v *request) id() string { return v.r.PathValue("id") }

// ref returns the organization in a route with {tenant} and {id}.
func (v *request) ref() orgs.Ref { return orgs.Ref{Tenant: v.r.PathValue("tenant"), ID: v.id()} }

func (v *request) param(name string) string { return v.r.URL.Query().Get(name) }

func (v *request) query() db.Query {
	return db.Query{Search: v.param("q"), Cursor: v.param("cursor"), Limit: pageSize}
}

// The rest read the posted form.

func (v *request) text(name string) string { return strings.TrimSpace(v.r.PostForm.Get(name)) }

func (v *request) checked(name string) bool { return v.text(name) != "" }

// number gives -1 for anything else, which every range refuses in its own words.
func (v *request) number(name string) int {
	n, err := strconv.ParseUint(v.text(name), 10, 16)
	if err != nil {
		return -1
	}
	return int(n)
}

func (v *request) lines(name string) []string { return field.Lines(v.text(name)) }

func (v *request) organization(name string) orgs.Ref {
	tenant, id, _ := strings.Cut(v.text(name), "/")
	return orgs.Ref{Tenant: tenant, ID: id}
}

func values[T ~string](v *request, name string) []T {
	var all []T
	for _, value := range v.r.PostForm[name] {
		all = append(all, T(value))
	}
	return all
}

// showError shows err on p: beside its field if the posted form has one, and else at the top.
func (v *request) showError(p page, err error) page {
	refused := refusal.From(err)
	p.status = refused.Cause.Status
	v.refusals.Record(v.ctx(), v.Self().Refuse(refused))
	bad, ok := errors.AsType[*field.Error](err)
	if !ok {
		p.Problem = refused.Message()
		return p
	}
	if in := p.posted(v).field(bad.Path); in != nil {
		in.Error, p.Problem = bad.Sentence("This"), "Nothing was saved. See the note under “"+in.Label+"”."
	} else {
		p.Problem = bad.Sentence("The " + bad.Path)
	}
	return p
}
