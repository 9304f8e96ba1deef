package oauth

import (
	"context"

	"github.com/hallpass-sso/hallpass/internal/dialect"
)

// Dialects returns the server as the dialects use it.
func (s *Server) Dialects() dialect.Tokens { return dialects{s} }

type dialects struct{ *Server }

func (d dialects) Check(ctx context.Context, raw string) (dialect.Token, error) {
	t, err := d.checkPerson(ctx, raw)
	if err != nil {
		return dialect.Token{}, err
	}
	return dialect.Token{App: t.app, Grant: *t.person, Session: t.session}, nil
}
