package singlelogout

import (
	"context"
	"net/http"

	"github.com/hallpass-sso/hallpass/internal/core/logout"
	"github.com/hallpass-sso/hallpass/internal/platform/web"
)

// Handler returns the handler of a logout endpoint. A request goes to onRequest. A response is
// checked over the link to the peer that was asked: an app, or if that is empty a realm's provider.
func Handler(
	flow *logout.Flow,
	linkTo func(ctx context.Context, app, realm string) (Link, error),
	onRequest func(http.ResponseWriter, *http.Request, Message) error,
) web.Handler {
	return func(w http.ResponseWriter, r *http.Request) error {
		m, err := Read(r)
		if err != nil {
			return err
		}
		if !m.IsResponse() {
			return onRequest(w, r, m)
		}
		return flow.Answered(w, r, m.InResponseTo, func(app, realm string) error {
			link, err := linkTo(r.Context(), app, realm)
			if err != nil {
				return err
			}
			return link.CheckResponse(m)
		})
	}
}
