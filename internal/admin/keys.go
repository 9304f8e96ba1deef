package admin

import (
	"context"
	"time"

	"github.com/hallpass-sso/hallpass/certs"
	"github.com/hallpass-sso/hallpass/internal/platform/db"
	"github.com/hallpass-sso/hallpass/internal/registry/audit"
	"github.com/hallpass-sso/hallpass/realms"
	"github.com/hallpass-sso/hallpass/roles"
)

// KeyUse names keys that roll over together.
type KeyUse string

// KeyUses lists the sets of keys that can be rolled over.
var KeyUses = []KeyUse{"saml", "oidc"}

// The first purpose of each is the one that others see, and stands for the rest.
var keyPurposes = map[KeyUse][]certs.Purpose{"saml": {certs.SP, certs.IDP}, "oidc": {certs.OIDC, certs.OIDCCurve}}

// Rollover is where the keys of one use stand.
type Rollover struct {
	Use      KeyUse     `json:"use" enum:"saml,oidc"`
	Keys     []OwnKey   `json:"keys"`
	Due      certs.Step `json:"due" enum:"publish,switch,retire"`
	SafeFrom time.Time  `json:"safe_from,omitzero" doc:"When others will have seen the step before."`
}

// OwnKey is one of Hallpass's keys.
type OwnKey struct {
	ID    string      `json:"id"`
	State certs.State `json:"state" enum:"next,current,old"`
	realms.Certificate
}

// Rollover returns the state of one use's keys.
func (a *Actor) Rollover(ctx context.Context, use KeyUse) (Rollover, error) {
	if err := a.need(roles.ManageOperators); err != nil {
		return Rollover{}, err
	}
	if keyPurposes[use] == nil {
		return Rollover{}, notFound("keys "+string(use), db.ErrNotFound)
	}
	ring, err := a.c.Keys(ctx)
	if err != nil {
		return Rollover{}, err
	}
	set, err := ring.Keys(ctx, keyPurposes[use][0])
	if err != nil {
		return Rollover{}, err
	}
	r := Rollover{Use: use}
	r.Due, r.SafeFrom = set.Due()
	for i, k := range set.All() {
		r.Keys = append(r.Keys, OwnKey{k.ID, []certs.State{certs.Current, set.OtherState}[i], realms.Describe(k.Certificate.Raw)[0]})
	}
	return r, nil
}

// RollKeys takes a step with the keys of each use, or with none of them.
func (a *Actor) RollKeys(ctx context.Context, step certs.Step, urgent bool, uses ...KeyUse) error {
	for _, use := range uses {
		if _, err := a.Rollover(ctx, use); err != nil {
			return err
		}
	}
	ring, err := a.c.Keys(ctx)
	if err != nil {
		return err
	}
	action := map[certs.Step]string{certs.Publish: "published the next", certs.Switch: "switched to the next", certs.Retire: "retired the old"}[step]
	return a.change(ctx, func(ctx context.Context) error {
		for _, use := range uses {
			for _, purpose := range keyPurposes[use] {
				if err := ring.Take(ctx, purpose, step, urgent); err != nil {
					return err
				}
			}
			if err := a.record(ctx, action, audit.Event{Target: string(use) + " keys"}); err != nil {
				return err
			}
		}
		return nil
	})
}
