package certs

import (
	"context"
	"crypto/rsa"
	"fmt"
	"time"

	"github.com/hallpass-sso/hallpass/internal/platform/db"
	"github.com/hallpass-sso/hallpass/internal/platform/refusal"
)

// State is a key's place in a rollover.
type State string

// A key is published as the next, switched to, and after the following switch retired.
const (
	Next    State = "next"
	Current State = "current"
	Old     State = "old"
)

// Step is a step of a rollover.
type Step string

// The steps, in order.
const (
	Publish Step = "publish"
	Switch  Step = "switch"
	Retire  Step = "retire"
)

// stepInterval is the least time between two steps of a rollover. It is longer than providers cache
// our metadata, and than apps cache our keys or keep an ID token.
const stepInterval = 48 * time.Hour

// Set is the keys of one purpose.
type Set struct {
	Current Key // signs
	// Other is the next key or the old one, during a rollover. It is published and accepted.
	Other      *Key
	OtherState State
	Since      time.Time // of the last step
}

// Only returns the set of a key that never rolls over.
func Only(k Key) Set { return Set{Current: k} }

// All returns the keys that others should trust, the current one first.
func (s Set) All() []Key {
	if s.Other == nil {
		return []Key{s.Current}
	}
	return []Key{s.Current, *s.Other}
}

// Newest is the key to encrypt to. Thus a provider needs to load our metadata only once in a rollover.
func (s Set) Newest() Key {
	if s.OtherState == Next {
		return *s.Other
	}
	return s.Current
}

// Due returns the step that comes next, and from when it is safe.
func (s Set) Due() (Step, time.Time) {
	switch s.OtherState {
	case Next:
		return Switch, s.Since.Add(stepInterval)
	case Old:
		return Retire, s.Since.Add(stepInterval)
	}
	return Publish, time.Time{}
}

// Keys returns the keys of a purpose. A step reaches every node within a second.
func (k *Keyring) Keys(ctx context.Context, p Purpose) (Set, error) { return k.sets.Get(ctx, p) }

func (k *Keyring) loadSet(ctx context.Context, p Purpose) (set Set, err error) {
	stored, err := readKeys(ctx, k.c.DB)
	for _, row := range stored {
		if row.purpose != p {
			continue
		}
		key, err := k.open(row)
		if err != nil {
			return set, fmt.Errorf("the %s key: %w", p, err)
		}
		if row.state == Current {
			set.Current = key
		} else {
			set.Other, set.OtherState, set.Since = &key, row.state, row.since
		}
	}
	return set, err
}

// Take performs the next step of a rollover. It refuses a step that comes too early, unless that is
// urgent, as after a leak.
func (k *Keyring) Take(ctx context.Context, p Purpose, step Step, urgent bool) error {
	d, now := k.c.DB, k.c.Clock.Now()
	return d.Change(ctx, func(ctx context.Context) error {
		set, err := k.Keys(ctx, p)
		switch due, safe := set.Due(); {
		case err != nil:
			return err
		case step != due:
			return refusal.Conflict.Because("The step that is due is to %s.", due)
		case now.Before(safe) && !urgent:
			return refusal.Conflict.Because("Others may not have seen the last step yet. It is safe to %s from %s.", step, safe.UTC().Format("2 Jan 2006, 15:04 MST"))
		case step == Publish:
			return k.add(ctx, p, Next)
		case step == Switch:
			return d.Exec(ctx, `UPDATE keys SET since = $1, state = CASE state WHEN 'next' THEN 'current' ELSE 'old' END WHERE purpose = $2`, db.Time(&now), p)
		}
		return d.Exec(ctx, `DELETE FROM keys WHERE purpose = $1 AND state = 'old'`, p)
	})
}

// Decrypters returns the RSA keys beside the current one, to which peers may still encrypt.
func (s Set) Decrypters() []*rsa.PrivateKey {
	if s.Other != nil {
		if private, ok := s.Other.Private.(*rsa.PrivateKey); ok {
			return []*rsa.PrivateKey{private}
		}
	}
	return nil
}
