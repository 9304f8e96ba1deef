package watermark

import (
	"crypto/hmac"
	"crypto/sha1" //nolint:gosec // as OAuth 1.0a has it
	"encoding/base64"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/dghubble/oauth1"

	"github.com/hallpass-sso/hallpass/internal/core/dialect"
	"github.com/hallpass-sso/hallpass/internal/platform/refusal"
	"github.com/hallpass-sso/hallpass/internal/registry/accesskeys"
)

const maxClockSkew = 5 * time.Minute

// oauthParameters reads the Authorization header of RFC 5849, section 3.5.1.
func oauthParameters(header string) url.Values {
	params := url.Values{}
	scheme, list, _ := strings.Cut(strings.TrimSpace(header), " ")
	if !strings.EqualFold(scheme, "OAuth") {
		return params
	}
	for pair := range strings.SplitSeq(list, ",") {
		name, quoted, _ := strings.Cut(strings.TrimSpace(pair), "=")
		if value, err := url.PathUnescape(strings.Trim(quoted, `"`)); err == nil && strings.HasPrefix(name, "oauth_") {
			params.Add(name, value)
		}
	}
	return params
}

// sign is RFC 5849, section 3.4, with no token.
func sign(method, address string, params url.Values, consumerSecret string) (string, error) {
	var pairs [][2]string
	for name, values := range params {
		for _, value := range values {
			if name != "oauth_signature" {
				pairs = append(pairs, [2]string{oauth1.PercentEncode(name), oauth1.PercentEncode(value)})
			}
		}
	}
	slices.SortFunc(pairs, func(a, b [2]string) int { return slices.Compare(a[:], b[:]) })
	normalized := strings.Join(dialect.Map(pairs, func(p [2]string) string { return p[0] + "=" + p[1] }), "&")
	signer := oauth1.HMACSigner{ConsumerSecret: consumerSecret}
	return signer.Sign("", method+"&"+oauth1.PercentEncode(address)+"&"+oauth1.PercentEncode(normalized))
}

// authenticate returns the key that has signed a request, and refuses a replay. It reads the body
// only once the signature holds.
func (a API) authenticate(r *http.Request) (key accesskeys.Key, body []byte, err error) {
	params := oauthParameters(r.Header.Get("Authorization"))
	for name, values := range r.URL.Query() {
		params[name] = append(params[name], values...)
	}
	if !params.Has("oauth_consumer_key") {
		return key, nil, refusal.BadRequestSignature.Because("the request has no OAuth 1.0a parameters")
	}
	key, keySecret, err := a.Key(r.Context(), params.Get("oauth_consumer_key"), accesskeys.Import)
	if err != nil {
		return key, nil, err
	}
	refuse := func(format string, args ...any) error {
		return key.Refuse(refusal.BadRequestSignature.Because(format, args...))
	}
	address := a.Site.URL(r.URL.EscapedPath())
	want, err := sign(r.Method, address, params, keySecret)
	seconds, badTime := strconv.ParseInt(params.Get("oauth_timestamp"), 10, 40)
	switch {
	case err != nil:
		return key, nil, err
	case params.Get("oauth_signature_method") != "HMAC-SHA1" || !slices.Contains([]string{"", "1.0", "1.0a"}, strings.ToLower(params.Get("oauth_version"))):
		return key, nil, refuse("the method must be HMAC-SHA1, and the version 1.0 or 1.0a")
	case badTime != nil || params.Get("oauth_nonce") == "":
		return key, nil, refuse("oauth_timestamp or oauth_nonce is missing")
	case !hmac.Equal([]byte(want), []byte(params.Get("oauth_signature"))):
		return key, nil, refuse("it is not the key's, for the address %s", address)
	}
	if body, err = dialect.Body(r); err != nil {
		return key, nil, err
	}
	if sum := sha1.Sum(body); params.Has("oauth_body_hash") && params.Get("oauth_body_hash") != base64.StdEncoding.EncodeToString(sum[:]) { //nolint:gosec // as OAuth 1.0a has it
		return key, nil, refuse("oauth_body_hash is not this body's")
	}
	return key, body, a.RefuseReplay(r.Context(), key, params.Get("oauth_nonce"), time.Unix(seconds, 0), maxClockSkew)
}
