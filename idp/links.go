package idp

import (
	"net/http"
	"net/url"
	"strings"

	"github.com/hallpass-sso/hallpass/internal/platform/field"
	"github.com/hallpass-sso/hallpass/internal/platform/text"
	"github.com/hallpass-sso/hallpass/internal/registry/accounts"
	"github.com/hallpass-sso/hallpass/templates"
)

type linkView struct {
	Token   string
	First   bool // the link creates the first operator
	Account accounts.Account
	Problem *problem
	Done    bool
}

var linkPage = templates.NewPage[linkView]("link")

func chosenPassword(form url.Values) (string, error) {
	password := form.Get("password")
	if err := accounts.CheckPassword(password); err != nil {
		return "", err
	}
	if form.Get("repeat") != password {
		return "", field.Errorf("repeat", "the two passwords differ")
	}
	return password, nil
}

func (p *Provider) readLink(r *http.Request) (linkView, error) {
	token := r.Form.Get("token")
	account, err := p.c.Admin.OpenLink(r.Context(), token)
	return linkView{Token: token, First: account.ID == "", Account: account}, err
}

// openLink spends nothing, since mail scanners open links too.
func (p *Provider) openLink(w http.ResponseWriter, r *http.Request) error {
	view, err := p.readLink(r)
	if err != nil {
		return err
	}
	return linkPage.Write(w, http.StatusOK, p.c.Site.Frame(r), view)
}

func (p *Provider) useLink(w http.ResponseWriter, r *http.Request) error {
	view, err := p.readLink(r)
	if err != nil {
		return err
	}
	if typed := func(name string) string { return strings.TrimSpace(r.PostForm.Get(name)) }; view.First {
		view.Account = accounts.Account{Username: typed("username"), Name: typed("name"), Email: typed("email")}
	}
	password, err := chosenPassword(r.PostForm)
	if err == nil {
		err = p.c.Admin.UseLink(r.Context(), view.Token, password, view.Account)
	}
	if view.Problem, view.Done = p.asProblem(r, err), err == nil; view.Problem == nil && !view.Done {
		return err
	}
	return linkPage.Write(w, view.Problem.statusOr200(), p.c.Site.Frame(r), view)
}

type forgotView struct {
	CanMail, Asked bool
	Problem        *problem
}

var forgotPage = templates.NewPage[forgotView]("forgot")

func (p *Provider) forgot(w http.ResponseWriter, r *http.Request) error {
	return forgotPage.Write(w, http.StatusOK, p.c.Site.Frame(r), forgotView{CanMail: p.c.Admin.CanMail()})
}

// mailReset answers the same for every name.
func (p *Provider) mailReset(w http.ResponseWriter, r *http.Request) error {
	if !p.c.Admin.CanMail() {
		return p.forgot(w, r)
	}
	name := text.Clip(accounts.Canonical(r.PostForm.Get("username")), 1000)
	err := p.throttle.reset(r.Context(), name)
	if err == nil {
		err = p.c.Admin.RequestReset(r.Context(), name)
	}
	view := forgotView{CanMail: true, Asked: err == nil, Problem: p.asProblem(r, err)}
	if view.Problem == nil && !view.Asked {
		return err
	}
	return forgotPage.Write(w, view.Problem.statusOr200(), p.c.Site.Frame(r), view)
}
