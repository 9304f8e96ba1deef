package checkup

import (
	"context"
	"fmt"
	"io"
	"net/http"
	"strings"
	"time"

	"github.com/hallpass-sso/hallpass/certs"
	"github.com/hallpass-sso/hallpass/internal/platform/web"
)

const certificateNotice = 14 * 24 * time.Hour

func (c checkup) publicURL(ctx context.Context, ring *certs.Keyring) {
	const subject = "public URL"
	if c.URL == "" {
		c.report(Finding{Warn, subject, "it was not checked", "Give it with --url."})
		return
	}
	site, err := web.NewSite(c.URL, nil)
	if !c.record(subject, "", err, "") {
		return
	}
	resp, err := fetchContaining(ctx, site.URL("/.well-known/openid-configuration"), `"issuer":"`+site.URL("")+`"`) //nolint:bodyclose // fetchContaining has closed it
	if !c.record(subject, "it answers under its own name", err, "Check that Hallpass runs, that DNS and the proxy lead to it, and that its --url is this one. SSL_CERT_FILE names a private certificate authority.") {
		return
	}
	if now, err := http.ParseTime(resp.Header.Get("Date")); err == nil {
		c.clock("the public URL", now)
	}
	if resp.TLS != nil && c.Clock.Until(resp.TLS.PeerCertificates[0].NotAfter) < certificateNotice {
		c.report(Finding{Warn, subject, "its TLS certificate expires on " + resp.TLS.PeerCertificates[0].NotAfter.Format(time.DateOnly), "Renew it."})
	}
	if ring != nil {
		keys, err := ring.Keys(ctx, certs.OIDC)
		if err == nil {
			_, err = fetchContaining(ctx, site.URL("/oauth/jwks"), keys.Current.ID) //nolint:bodyclose // fetchContaining has closed it
		}
		c.record(subject, "it has this database's keys", err, "It leads to another deployment, or the flags here name the wrong stores.")
	}
}

func fetchContaining(ctx context.Context, address, part string) (*http.Response, error) {
	req, err := http.NewRequestWithContext(ctx, http.MethodGet, address, nil)
	if err != nil {
		return nil, err
	}
	resp, err := (&http.Client{Timeout: 10 * time.Second}).Do(req)
	if err != nil {
		return nil, err
	}
	defer resp.Body.Close()
	body, err := io.ReadAll(io.LimitReader(resp.Body, 1<<20))
	if err == nil && !strings.Contains(string(body), part) {
		err = fmt.Errorf("%s answers %s, without %s", address, resp.Status, part)
	}
	return resp, err
}
