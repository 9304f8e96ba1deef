package idp

import (
	"cmp"
	"errors"
	"net/http"

	"github.com/hallpass-sso/hallpass/internal/core/login"
	"github.com/hallpass-sso/hallpass/internal/platform/field"
	"github.com/hallpass-sso/hallpass/internal/platform/refusal"
	"github.com/hallpass-sso/hallpass/internal/platform/secret"
	"github.com/hallpass-sso/hallpass/internal/registry/accounts"
	"github.com/hallpass-sso/hallpass/internal/registry/identity"
	"github.com/hallpass-sso/hallpass/internal/roster"
	"github.com/hallpass-sso/hallpass/internal/saml/issuer"
	"github.com/hallpass-sso/hallpass/roles"
	"github.com/hallpass-sso/hallpass/templates"
)

// resumeDeveloper returns the sign-in of a developer who is already signed in at this browser, or nil.
// They may choose again without their password, but gain no time by it.
func (p *Provider) resumeDeveloper(w http.ResponseWriter, r *http.Request, req issuer.Request) (*signIn, error) {
	if !p.c.Sandboxes || req.Force {
		return nil, nil
	}
	current, err := p.c.Sessions.Current(r)
	if current == nil || err != nil {
		return nil, err
	}
	id, account := current.Identity, current.Identity.Behind()
	s := p.newSignIn(w, r, secret.New())
	s.Request, s.Epoch, s.SecondFactor = req, account.Epoch, account.SecondFactor
	s.Owner = accounts.Owner{ID: account.ID, Username: cmp.Or(id.Impersonator.Username, id.UserID)}
	s.Session, s.Earlier = current.ID, issuer.Login{At: id.AuthTime, Until: current.Expires}
	_, err = p.c.Access.Admit(r.Context(), id)
	if err == nil || errors.Is(err, refusal.NoRoleGroup) {
		err = s.reload()
	}
	switch {
	case refusal.Undecided(err):
		return nil, err
	case err != nil || !s.account.MayImpersonate():
		return nil, nil //nolint:nilerr // then the password is asked for
	}
	return s, nil
}

// offerChoice pauses for the choice if the account has one, and else sends the assertion.
func (s *signIn) offerChoice() error {
	if !s.c.Sandboxes || s.NoChoice {
		return s.assertAccount()
	}
	// If the account is refused here, the gateway will refuse it too, and explain.
	if err := s.reload(); refusal.Undecided(err) {
		return err
	}
	if s.account.MayImpersonate() {
		return s.pause(stepChoose, nil)
	}
	return s.assertAccount()
}

// choose acts on the choice. The sandbox is the account's own: the form has no say in that.
func (s *signIn) choose() error {
	form := s.r.PostForm
	switch {
	case s.Due != stepChoose:
		return refusal.BadRequest.Because("the step that is due is %s", s.Due)
	case form.Get("do") == "administer":
		return s.assertAccount()
	case !s.account.MayImpersonate():
		return s.account.Refuse(refusal.NotDeveloper.Because("the account has lost the role during this sign-in"))
	}
	if form.Get("do") == "search" {
		return s.showChoice(nil)
	}
	person, err := readProfile(form)
	if form.Has("entry") {
		person, err = s.fromRoster(roster.ID(form.Get("entry")))
	}
	switch {
	case err != nil:
		return err
	case form.Get("do") == "preview":
		return s.showChoice(nil)
	}
	return s.assert(person.Asserted().WithImpersonator(identity.Impersonator{Account: s.login(), Username: s.account.Username, Sandbox: s.account.Sandbox}))
}

// candidate is a made-up person with the rights that the sandbox's role groups give them today.
type candidate struct {
	login.Profile
	Rights []roles.Right
	Entry  roster.ID // if they are from the roster
}

type chooseView struct {
	Ticket, Developer, Sandbox string
	Query                      string
	Found                      []candidate
	Samples                    []candidate
	Typed                      *candidate // nil until the form has been sent
	Problem                    *problem
}

var choosePage = templates.NewPage[chooseView]("choose")

func (s *signIn) showChoice(wrong *problem) error {
	realm, err := s.c.Realms.Get(s.r.Context(), s.account.Sandbox)
	if err != nil {
		return err
	}
	withRights := func(p login.Profile) candidate {
		_, rights := realm.RoleGroups.Match(p.Roles)
		return candidate{Profile: p, Rights: rights}
	}
	view := chooseView{Ticket: s.ticket, Developer: s.account.Username, Sandbox: realm.Name, Problem: wrong}
	for _, p := range samples() {
		view.Samples = append(view.Samples, withRights(p))
	}
	view.Query = s.r.PostForm.Get("q")
	found, err := s.people(roster.Query{Search: view.Query, Limit: maxFound})
	if err != nil {
		return err
	}
	for _, e := range found {
		view.Found = append(view.Found, withRights(login.ProfileOf(e)))
		view.Found[len(view.Found)-1].Entry = e.ID
	}
	if s.r.PostForm.Has("user_id") || wrong != nil {
		typed, _ := readProfile(s.r.PostForm) // what is wrong with it is in wrong
		view.Typed = new(withRights(typed))
	}
	return choosePage.Write(s.w, wrong.statusOr200(), s.c.Site.Frame(s.r), view)
}

const maxFound = 12

// people returns those in the sandbox's roster whom a search or an id finds.
func (s *signIn) people(q roster.Query) ([]roster.Entry, error) {
	if q.Search == "" && q.IDs == nil {
		return nil, nil
	}
	return s.c.Admin.FindPeople(s.r.Context(), s.account, q)
}

func (s *signIn) fromRoster(id roster.ID) (login.Profile, error) {
	found, err := s.people(roster.Query{IDs: []roster.ID{id}})
	if len(found) == 0 {
		return login.Profile{}, cmp.Or(err, field.Errorf("user_id", "that person has left the roster"))
	}
	return login.ProfileOf(found[0]), nil
}
