package idp

import (
	"net/http"
	"strings"

	"github.com/hallpass-sso/hallpass/internal/admin"
	"github.com/hallpass-sso/hallpass/internal/platform/field"
	"github.com/hallpass-sso/hallpass/internal/platform/refusal"
	"github.com/hallpass-sso/hallpass/internal/registry/accounts"
	"github.com/hallpass-sso/hallpass/templates"
)

type signupView struct {
	accounts.Signup
	Accepted bool
	Problem  *problem
	Receipt  *admin.SignupReceipt
}

var signupPage = templates.NewPage[signupView]("signup")

func (p *Provider) showSignup(w http.ResponseWriter, r *http.Request, view signupView) error {
	settings, err := p.c.Settings.Get(r.Context())
	if err != nil {
		return err
	}
	view.Terms = settings.TermsURL
	return signupPage.Write(w, view.Problem.statusOr200(), p.c.Site.Frame(r), view)
}

func (p *Provider) askSignup(w http.ResponseWriter, r *http.Request) error {
	return p.showSignup(w, r, signupView{})
}

func (p *Provider) signUp(w http.ResponseWriter, r *http.Request) error {
	form := r.PostForm
	view := signupView{
		Signup:   accounts.Signup{Name: strings.TrimSpace(form.Get("name")), Email: accounts.Canonical(form.Get("email"))},
		Accepted: form.Get("terms") != "",
	}
	err := view.Check()
	if err == nil && !view.Accepted {
		err = field.Errorf("terms", "is required: a sandbox comes with these terms")
	}
	if err == nil {
		err = p.throttle.signup(r.Context(), view.Email)
	}
	if view.Problem = p.asProblem(r, err); view.Problem != nil {
		return p.showSignup(w, r, view)
	}
	if err != nil {
		return err
	}
	receipt, err := p.c.Admin.SignUp(r.Context(), view.Signup)
	if err != nil {
		return err
	}
	view.Receipt = &receipt
	return p.showSignup(w, r, view)
}

type confirmView struct {
	accounts.Signup
	Token         string
	NeedsApproval bool
	Problem       *problem
	Done          bool
}

var confirmPage = templates.NewPage[confirmView]("confirm")

// confirm spends the link only on a post, since mail scanners open links too.
func (p *Provider) confirm(w http.ResponseWriter, r *http.Request) (err error) {
	view := confirmView{Token: r.Form.Get("token")}
	view.Signup, view.NeedsApproval, err = p.c.Admin.OpenSignup(r.Context(), view.Token)
	if err == nil && r.Method == http.MethodPost {
		var password string
		if !view.NeedsApproval {
			password, err = chosenPassword(r.PostForm)
		}
		if err == nil {
			err = p.c.Admin.ConfirmSignup(r.Context(), view.Token, password)
		}
		view.Done = err == nil
	}
	if view.Problem = p.asProblem(r, err); view.Problem == nil && err != nil {
		return refusal.From(err).Offer("Sign in", p.c.Site.URL("/admin")).Offer("Sign up again", p.c.Site.URL("/signup"))
	}
	return confirmPage.Write(w, view.Problem.statusOr200(), p.c.Site.Frame(r), view)
}
