// Package outbound fetches addresses that administrators typed, without letting them reach
// into the network that Hallpass runs in.
package outbound

import (
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/netip"
	"slices"
	"syscall"
	"time"

	"code.dny.dev/ssrf"
)

const (
	timeout      = 45 * time.Second
	maxRedirects = 5
)

// Networks lists the private networks that the operator allows.
type Networks []netip.Prefix

// ErrPrivate says that an address was not dialled.
var ErrPrivate = errors.New("not a public address; the operator can allow its network with --allow-network")

var public = ssrf.New()

// Check refuses an address that is neither public nor allowed.
func (allowed Networks) Check(addr netip.Addr) error {
	addr = addr.Unmap()
	if public.SafeAddr(addr) == nil || slices.ContainsFunc(allowed, func(p netip.Prefix) bool { return p.Contains(addr) }) {
		return nil
	}
	return fmt.Errorf("%s is %w", addr, ErrPrivate)
}

// Dialer returns a dialer that checks each address after it is resolved, so that neither DNS
// nor a redirect gets around the check.
func (allowed Networks) Dialer() *net.Dialer {
	return &net.Dialer{Control: func(_, address string, _ syscall.RawConn) error {
		resolved, err := netip.ParseAddrPort(address)
		if err != nil {
			return err
		}
		return allowed.Check(resolved.Addr())
	}}
}

// Client returns a client on [Networks.Dialer]. It uses no proxy, which would get around it.
func (allowed Networks) Client() *http.Client {
	return &http.Client{
		Timeout:   timeout,
		Transport: &http.Transport{DialContext: allowed.Dialer().DialContext, DisableKeepAlives: true},
		CheckRedirect: func(next *http.Request, via []*http.Request) error {
			if via[0].URL.Scheme == "https" && next.URL.Scheme != "https" {
				return errors.New("it redirects from https to plain http")
			}
			if len(via) > maxRedirects {
				return errors.New("it redirects too often")
			}
			return nil
		},
	}
}

// Bounded is [Networks.Client] for libraries that read whole responses. It limits each body to limit
// bytes.
func (allowed Networks) Bounded(limit int64) *http.Client {
	client := allowed.Client()
	client.Transport = bounded{client.Transport, limit}
	return client
}

type bounded struct {
	next  http.RoundTripper
	limit int64
}

func (b bounded) RoundTrip(r *http.Request) (*http.Response, error) {
	resp, err := b.next.RoundTrip(r)
	if err == nil {
		resp.Body = http.MaxBytesReader(nil, resp.Body, b.limit)
	}
	return resp, err
}
