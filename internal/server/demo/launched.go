package demo

import (
	"bytes"
	"context"
	"encoding/json"
	"io"
	"net/http"
	"net/url"

	"github.com/hallpass-sso/hallpass/internal/platform/web"
	"github.com/hallpass-sso/hallpass/templates"
)

const launchedPath = "/demo/apps/stories/"

var launchedPage = templates.NewPage[string]("demo-launched")

// mountLaunched adds Story Time, an app as one would write it for Scholastic Learning Zone.
func (d *Demo) mountLaunched() {
	d.pages.Page("GET "+launchedPath+"redir.html", func(w http.ResponseWriter, r *http.Request) error {
		page, err := d.fetch(r.Context(), "/auth/usage/redir.html")
		if err == nil {
			web.Bytes(w, http.StatusOK, "text/html; charset=utf-8", page)
		}
		return err
	})
	d.pages.Page("GET "+launchedPath+"start", func(w http.ResponseWriter, r *http.Request) error {
		profile, err := d.fetch(r.Context(), "/auth/services/Profile/"+url.PathEscape(r.Form.Get("token")))
		var pretty bytes.Buffer
		if err == nil {
			err = json.Indent(&pretty, profile, "", "  ")
		}
		if err != nil {
			return err
		}
		return launchedPage.Write(w, http.StatusOK, templates.Frame{}, pretty.String())
	})
}

func (d *Demo) fetch(ctx context.Context, route string) ([]byte, error) {
	req, err := http.NewRequestWithContext(ctx, http.MethodGet, d.site.URL(route), nil) //nolint:gosec // the host is our own
	if err != nil {
		return nil, err
	}
	resp, err := http.DefaultClient.Do(req) //nolint:gosec // likewise
	if err != nil {
		return nil, err
	}
	defer resp.Body.Close()
	return io.ReadAll(resp.Body)
}
