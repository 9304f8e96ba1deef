// Package datatemplate lets the gateways in a test binary start quickly. A first start generates
// RSA keys and runs every migration, so it is done once in a process and its files are copied.
//
// All copies have the same keys, which is acceptable only in tests.
package datatemplate

import (
	"context"
	"errors"
	"io/fs"
	"log/slog"
	"os"
	"sync"
	"testing/fstest"

	"github.com/jonboulle/clockwork"

	"github.com/hallpass-sso/hallpass/internal/platform/web"
	"github.com/hallpass-sso/hallpass/internal/server"
)

var templates = map[server.Mode]func() (fs.FS, error){
	server.Production: sync.OnceValues(func() (fs.FS, error) { return firstStart(server.Production) }),
	server.Sandbox:    sync.OnceValues(func() (fs.FS, error) { return firstStart(server.Sandbox) }),
}

// Copy fills dir with the files that a gateway in that mode leaves after its first start.
func Copy(dir string, mode server.Mode) error {
	template, err := templates[mode]()
	if err != nil {
		return err
	}
	return os.CopyFS(dir, template)
}

func firstStart(mode server.Mode) (fs.FS, error) {
	dir, err := os.MkdirTemp("", "hallpass-test")
	if err != nil {
		return nil, err
	}
	defer os.RemoveAll(dir)
	site, err := web.NewSite("https://sso.example", nil)
	if err != nil {
		return nil, err
	}
	s, err := server.Open(context.Background(), server.Config{
		Mode: mode, Site: site, Storage: server.Storage{Dir: dir}, Clock: clockwork.NewRealClock(), Log: slog.New(slog.DiscardHandler),
	})
	if err != nil {
		return nil, err
	}
	err, files := s.Close(), fstest.MapFS{}
	for _, name := range []string{"hallpass.db", "sessions.db", "roster.db", "master.key"} {
		content, readErr := fs.ReadFile(os.DirFS(dir), name)
		files[name], err = &fstest.MapFile{Data: content}, errors.Join(err, readErr)
	}
	return files, err
}
