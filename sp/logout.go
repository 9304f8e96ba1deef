package sp

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"slices"

	"github.com/crewjam/saml"

	"github.com/hallpass-sso/hallpass/certs"
	"github.com/hallpass-sso/hallpass/internal/core/logout"
	"github.com/hallpass-sso/hallpass/internal/platform/refusal"
	"github.com/hallpass-sso/hallpass/internal/saml/singlelogout"
	"github.com/hallpass-sso/hallpass/realms"
)

// link returns the service provider as a realm's provider meets it in a logout.
func (p *Provider) link(ctx context.Context, realm realms.Realm) (singlelogout.Link, error) {
	keys, err := p.c.Keys.Keys(ctx, certs.SP)
	return singlelogout.Link{Site: p.c.Site, Role: "/saml", Keys: keys, Peer: realm.SAML.Provider, AllowSHA1: realm.SAML.AllowSHA1, Clock: p.c.Clock}, err
}

// LogoutPeer returns a realm's provider, if it has single logout.
func (p *Provider) LogoutPeer(ctx context.Context, realm realms.Realm) (logout.Peer, error) {
	if realm.SAML.Provider.LogoutURL() == "" {
		return nil, errors.New("the provider has no logout endpoint")
	}
	return p.link(ctx, realm)
}

func (p *Provider) linkToAsked(ctx context.Context, app, realmID string) (singlelogout.Link, error) {
	if app != "" {
		return singlelogout.Link{}, errors.New("it answered at the address for providers")
	}
	realm, err := p.c.Realms.Get(ctx, realmID)
	link, linkErr := p.link(ctx, realm)
	return link, cmp.Or(err, linkErr)
}

func (p *Provider) logout(w http.ResponseWriter, r *http.Request, m singlelogout.Message) error {
	ctx := r.Context()
	claimed, err := p.c.Realms.WithProvider(ctx, m.Issuer)
	if err != nil {
		return err
	}
	if len(claimed) == 0 {
		return refusal.LogoutUnproved.Because("no realm has the provider %q", m.Issuer).Offer("Sign out", p.c.Site.URL("/oauth/logout"))
	}
	req, err := p.signOutRequest(r, m, claimed)
	if errors.Is(err, refusal.LogoutUnproved) {
		refused := refusal.From(err)
		refused.Realm = claimed[0].ID
		p.c.Logout.Refusals.Record(ctx, refused)
		req.Unproved, req.Realm, err = true, refused.Realm, nil
	}
	if err != nil {
		return err
	}
	return p.c.Logout.Begin(w, r, req)
}

// signOutRequest returns the sessions that a request names, in those of the realms whose keys signed it.
// Realms can share a provider, and anyone can claim its entity ID for a realm of their own.
func (p *Provider) signOutRequest(r *http.Request, m singlelogout.Message, claimed []realms.Realm) (logout.SignOutRequest, error) {
	ctx, req := r.Context(), logout.SignOutRequest{Return: m.Return()}
	m, signers, err := p.signers(ctx, m, claimed)
	if err != nil {
		return req, err
	}
	err = p.markUsed(ctx, m.Issuer+" "+m.ID, p.c.Clock.Now().Add(saml.MaxIssueDelay+saml.MaxClockSkew))
	if errors.Is(err, saml.ErrAssertionReplayed) {
		err = refusal.LogoutUnproved.Because("the request has been used before")
	}
	if err != nil {
		return req, err
	}
	ids, err := p.c.Login.RecentLogins.SessionsNamed(ctx, m.NameID)
	if err != nil {
		return req, err
	}
	stored, err := p.c.Login.Sessions.Stored(ctx, ids...)
	here, hereErr := p.c.Login.Sessions.AtBrowser(r)
	req.Realm = signers[0]
	for _, s := range append(stored, here...) {
		if slices.Contains(signers, s.Identity.Realm) && slices.ContainsFunc(s.Upstream(), m.Matches) {
			req.Sessions, req.Realm = append(req.Sessions, s.ID), s.Identity.Realm
		}
	}
	return req, cmp.Or(err, hereErr)
}

// signers checks the signature once for each set of keys.
func (p *Provider) signers(ctx context.Context, m singlelogout.Message, claimed []realms.Realm) (signed singlelogout.Message, ids []string, err error) {
	verdicts := map[string]error{}
	for _, realm := range claimed {
		trust := fmt.Sprint(realm.SAML.AllowSHA1, realms.Describe(realm.SAML.Provider.Certificates...))
		verdict, known := verdicts[trust]
		if !known {
			link, err := p.link(ctx, realm)
			if err != nil {
				return m, nil, err
			}
			var checked singlelogout.Message
			if checked, verdict = link.Verify(m); verdict == nil {
				signed = checked
			}
			verdicts[trust] = verdict
		}
		if err = cmp.Or(err, verdict); verdict == nil {
			ids = append(ids, realm.ID)
		}
	}
	if len(ids) > 0 {
		err = nil
	}
	return signed, ids, err
}
