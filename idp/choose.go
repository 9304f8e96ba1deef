package idp

import (
	"cmp"
	"context"
	"errors"
	"net/http"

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

// recall returns the sign-in of a developer who is already signed in at this browser, or nil.
// They may choose again without their password, but gain no time by it.
func (p *Provider) recall(w http.ResponseWriter, r *http.Request, req issuer.Request) (*signIn, error) {
	if !p.c.Admin.Sandboxes || req.Force {
		return nil, nil
	}
	current, err := p.c.Admin.Sessions.Current(r)
	if current == nil || err != nil {
		return nil, err
	}
	id, login := current.Identity, current.Identity.Behind()
	s := p.newSignIn(w, r, secret.New())
	s.Request, s.Epoch, s.SecondFactor = req, login.Epoch, login.SecondFactor
	s.Owner = accounts.Owner{ID: login.ID, Username: cmp.Or(id.Impersonator.Username, id.UserID)}
	s.Session, s.Earlier = current.ID, issuer.Login{At: id.AuthTime, Until: current.Expires}
	_, err = p.c.Admin.Access.Admit(r.Context(), id)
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
	if !s.c.Admin.Sandboxes || s.NoChoice {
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
	person, err := readPersona(form)
	if form.Has("entry") {
		person, err = s.fromRoster(roster.ID(form.Get("entry")))
	}
	switch {
	case err != nil:
		return err
	case form.Get("do") == "preview":
		return s.showChoice(nil)
	}
	return s.assert(person.asserted().WithImpersonator(identity.Impersonator{Account: s.login(), Username: s.account.Username, Sandbox: s.account.Sandbox}))
}

// prospect is a persona with the rights that the sandbox's role groups give them today.
type prospect struct {
	persona
	Rights []roles.Right
	Entry  roster.ID // if they are from the roster
}

type chooseView struct {
	Ticket, Developer, Sandbox string
	Query                      string
	Found                      []prospect
	Samples                    []prospect
	Typed                      *prospect // nil until the form has been sent
	Problem                    *problem
}

var choosePage = templates.NewPage[chooseView]("choose")

func (s *signIn) showChoice(wrong *problem) error {
	realm, err := s.c.Admin.Realms.Get(s.r.Context(), s.account.Sandbox)
	if err != nil {
		return err
	}
	weigh := func(p persona) prospect {
		_, rights := realm.RoleGroups.Match(p.Roles)
		return prospect{persona: p, Rights: rights}
	}
	view := chooseView{Ticket: s.ticket, Developer: s.account.Username, Sandbox: realm.Name, Problem: wrong}
	for _, p := range samples() {
		view.Samples = append(view.Samples, weigh(p))
	}
	view.Query = s.r.PostForm.Get("q")
	found, err := s.people(roster.Query{Search: view.Query, Limit: maxFound})
	if err != nil {
		return err
	}
	for _, e := range found {
		view.Found = append(view.Found, weigh(personaOf(e)))
		view.Found[len(view.Found)-1].Entry = e.ID
	}
	if s.r.PostForm.Has("user_id") || wrong != nil {
		typed, _ := readPersona(s.r.PostForm) // what is wrong with it is in wrong
		view.Typed = new(weigh(typed))
	}
	return choosePage.Write(s.w, wrong.statusOr200(), s.c.Site.Frame(s.r), view)
}

const maxFound = 12

// people returns those in the sandbox's roster whom a search or an id finds.
func (s *signIn) people(q roster.Query) (found []roster.Entry, err error) {
	if q.Search == "" && q.IDs == nil {
		return nil, nil
	}
	q.Kinds = roster.People
	err = s.c.Admin.InConsole(s.account).Browse(s.r.Context(), func(ctx context.Context, v *roster.View) (err error) {
		found, err = v.List(ctx, q)
		return err
	})
	return found, err
}

func (s *signIn) fromRoster(id roster.ID) (persona, error) {
	found, err := s.people(roster.Query{IDs: []roster.ID{id}})
	if len(found) == 0 {
		return persona{}, cmp.Or(err, field.Errorf("user_id", "that person has left the roster"))
	}
	return personaOf(found[0]), nil
}
