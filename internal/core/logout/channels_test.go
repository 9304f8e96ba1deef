package logout_test

import (
	"context"
	"errors"
	"testing"

	"github.com/hallpass-sso/hallpass/internal/core/logout"
	"github.com/hallpass-sso/hallpass/internal/registry/apps"
	"github.com/hallpass-sso/hallpass/internal/testing/must"
	"github.com/hallpass-sso/hallpass/realms"
)

func TestChannelsAreIncompleteUntilEachProtocolHasRegistered(t *testing.T) {
	var channels logout.Channels
	var way struct{ logout.WayOut }
	must.Say(t, channels.CheckComplete(), "OpenID Connect apps")
	channels.RegisterOIDCApps(way)
	must.Say(t, channels.CheckComplete(), "SAML apps")
	channels.RegisterSAMLApps(way, func(context.Context, apps.App) (logout.Peer, error) { return nil, errors.ErrUnsupported })
	must.Say(t, channels.CheckComplete(), "identity providers")
	channels.RegisterProviders(func(context.Context, realms.Realm) (logout.Peer, error) { return nil, errors.ErrUnsupported })
	must.OK(t, channels.CheckComplete())
}
