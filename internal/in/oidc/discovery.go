package oidc

import (
	"cmp"
	"context"
	"sync"
	"time"

	"github.com/coreos/go-oidc/v3/oidc"

	"github.com/hallpass-sso/hallpass/internal/platform/field"
	"github.com/hallpass-sso/hallpass/internal/platform/refusal"
)

const (
	keepDiscovery  = time.Hour
	retryDiscovery = time.Minute
)

// discoveries remembers what issuers have said of themselves. Each provider fetches its keys
// again by itself when it meets a new one.
type discoveries struct{ sync.Map }

type discovery struct {
	provider *oidc.Provider
	until    time.Time
}

func (p *relyingParty) discover(ctx context.Context, issuer string) (*oidc.Provider, error) {
	stored, _ := p.discoveries.Load(issuer)
	known, _ := stored.(discovery)
	now := p.Clock.Now()
	if now.Before(known.until) {
		return known.provider, nil
	}
	provider, err := oidc.NewProvider(oidc.ClientContext(ctx, p.client), issuer)
	if err == nil {
		// A browser is sent to the first of these, and the secret to the second.
		err = cmp.Or(field.WebURL("authorization_endpoint", provider.Endpoint().AuthURL), field.WebURL("token_endpoint", provider.Endpoint().TokenURL))
	}
	switch {
	case err == nil:
		known = discovery{provider, now.Add(keepDiscovery)}
	case known.provider != nil:
		known.until = now.Add(retryDiscovery) // the last good copy goes on serving
	default:
		return nil, refusal.ProviderDown.Because("reading the issuer's configuration: %w", err)
	}
	p.discoveries.Store(issuer, known)
	return known.provider, nil
}
