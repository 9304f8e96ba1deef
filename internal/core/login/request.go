package login

import (
	"cmp"
	"net/url"
	"path"
	"strings"

	"github.com/hallpass-sso/hallpass/internal/platform/refusal"
)

const maxNext = 8000

// Request asks for someone to be signed in. It travels in the query of /login until a realm
// is chosen, so the picker costs no storage and never goes stale.
type Request struct {
	Next  string `json:"next,omitempty"`  // the route to go on to; the portal if empty
	App   string `json:"app,omitempty"`   // the client id behind Next, for pages to name
	Realm string `json:"realm,omitempty"` // empty to let the person pick
	Back  string `json:"back,omitempty"`  // the route on which to give up and return to the app, if there is one
	Force bool   `json:"force,omitempty"` // ask the person, even if they are remembered

	// The query does not carry these.
	Switch bool   `json:"-"`                // a developer is to choose again whom to be, which takes no password
	Search string `json:"-"`                // what the picker starts with
	Tester string `json:"tester,omitempty"` // the id of the account whose test login this is
}

func parseRequest(query url.Values) Request {
	return Request{Next: query.Get("next"), App: query.Get("app"), Back: query.Get("back"), Realm: query.Get("realm"), Force: query.Has("force")}
}

func (req Request) query() url.Values {
	query := url.Values{}
	for name, value := range map[string]string{"next": req.Next, "app": req.App, "back": req.Back, "realm": req.Realm} {
		if value != "" {
			query.Set(name, value)
		}
	}
	if req.Force {
		query.Set("force", "1")
	}
	return query
}

func (req Request) search() url.Values {
	if req.Search == "" {
		return nil
	}
	return url.Values{"q": {req.Search}}
}

func (req Request) next() string { return cmp.Or(req.Next, "/") }

func (req Request) check() error {
	if max(len(req.Next), len(req.Back))+len(req.App) > maxNext {
		return refusal.TooLarge.Because("the link that began the login is over the limit of %d characters", maxNext)
	}
	return cmp.Or(checkRoute(req.next()), checkRoute(cmp.Or(req.Back, "/")))
}

func checkRoute(route string) error {
	u, err := url.Parse(route)
	if err != nil || u.Host != "" || !strings.HasPrefix(route, "/") ||
		strings.Contains(u.Path, `\`) || path.Clean(u.Path) != cmp.Or(strings.TrimSuffix(u.Path, "/"), "/") {
		return refusal.BadRequest.Because("next must be a path on this site")
	}
	return nil
}
