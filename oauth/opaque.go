package oauth

import (
	"fmt"
	"hash/crc32"
	"strings"

	"github.com/hallpass-sso/hallpass/internal/platform/secret"
)

// kind starts a token, which also lets secret scanners recognise one.
type kind string

const (
	kindCode    kind = "hpc"
	kindAccess  kind = "hpa"
	kindRefresh kind = "hpr"
)

// opaque is a code or token: "kind.session.grant.random.checksum". It names its session and its
// grant so that both can be read at once.
//
// An access token, which apps pass around, holds the grant's id. A code or refresh token holds
// the family secret, of which that id is the hash. So a refresh token that finds its grant but
// is not current there is a real, spent one, and no list of spent tokens need be kept. The
// checksum keeps a badly copied token from passing for one.
type opaque struct {
	raw     string
	kind    kind
	session string
	grant   string
}

func newToken(k kind, session, family string) string {
	grant := family
	if k == kindAccess {
		grant = grantID(family)
	}
	body := strings.Join([]string{string(k), session, grant, secret.New()}, ".")
	return body + "." + checksum(body)
}

func grantID(family string) string { return string(secret.Sum(family)) }

func checksum(body string) string { return fmt.Sprintf("%08x", crc32.ChecksumIEEE([]byte(body))) }

func parseOpaque(raw string) (opaque, bool) {
	parts := strings.SplitN(raw, ".", 5)
	if len(parts) == 3 {
		return locateJWT(raw)
	}
	if len(parts) != 5 || parts[4] != checksum(strings.TrimSuffix(raw, "."+parts[4])) {
		return opaque{}, false
	}
	return opaque{raw: raw, kind: kind(parts[0]), session: parts[1], grant: parts[2]}, true
}

func (o opaque) grantID() string {
	if o.kind == kindAccess {
		return o.grant
	}
	return grantID(o.grant)
}
