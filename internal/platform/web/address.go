package web

import (
	"context"
	"net/http"
	"net/netip"
	"slices"
	"strings"
)

// ClientAddress returns the address that a request came from. It walks X-Forwarded-For from
// the right for as long as the hop that wrote the entry is a trusted proxy.
func (s *Site) ClientAddress(r *http.Request) netip.Addr {
	client := parseAddress(r.RemoteAddr)
	hops := strings.Split(strings.Join(r.Header.Values("X-Forwarded-For"), ","), ",")
	for _, hop := range slices.Backward(hops) {
		trusted := slices.ContainsFunc(s.proxies, func(p netip.Prefix) bool { return p.Contains(client) })
		earlier := parseAddress(strings.TrimSpace(hop))
		if !trusted || !earlier.IsValid() {
			break
		}
		client = earlier
	}
	return client
}

// parseAddress reads an address with or without a port, and returns the zero value for neither.
func parseAddress(s string) netip.Addr {
	if withPort, err := netip.ParseAddrPort(s); err == nil {
		return withPort.Addr().Unmap()
	}
	addr, _ := netip.ParseAddr(s)
	return addr.Unmap()
}

type addressKey struct{}

// WithAddress gives ctx a client address, for a connection that is not HTTP.
func WithAddress(ctx context.Context, address string) context.Context {
	return context.WithValue(ctx, addressKey{}, parseAddress(address))
}

// Address returns the client address of the request that ctx belongs to, or "" outside one.
func Address(ctx context.Context) string {
	if addr, ok := ctx.Value(addressKey{}).(netip.Addr); ok && addr.IsValid() {
		return addr.String()
	}
	return ""
}

// Network returns the client's IPv4 address or IPv6 /64, for rate limits: one customer controls a
// whole /64.
func Network(ctx context.Context) string {
	if addr, ok := ctx.Value(addressKey{}).(netip.Addr); ok && addr.Is6() {
		return netip.PrefixFrom(addr, 64).Masked().String()
	}
	return Address(ctx)
}
