package datatemplate_test

import (
	"log/slog"
	"testing"

	"github.com/jonboulle/clockwork"

	"github.com/hallpass-sso/hallpass/internal/platform/web"
	"github.com/hallpass-sso/hallpass/internal/server"
	"github.com/hallpass-sso/hallpass/internal/server/datatemplate"
	"github.com/hallpass-sso/hallpass/internal/testing/must"
)

func TestACopyHasHadItsFirstStart(t *testing.T) {
	dir := t.TempDir()
	must.OK(t, datatemplate.Copy(dir, server.Production))
	site, err := web.NewSite("http://127.0.0.1:8080", nil)
	must.OK(t, err)
	config := server.Config{
		Mode: server.Sandbox, Site: site, Storage: server.Storage{Dir: dir}, Clock: clockwork.NewFakeClock(), Log: slog.New(slog.DiscardHandler),
	}

	// An empty folder would accept either mode.
	_, err = server.Open(t.Context(), config)
	must.Say(t, err, "production")

	config.Mode = server.Production
	s, err := server.Open(t.Context(), config)
	must.OK(t, err)
	must.OK(t, s.Close())
}
