package hallpasstest

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"

	"golang.org/x/oauth2"
)

// Token signs p in to the app in a new session, and returns the access token, which has the scopes
// openid and profile. It calls none of your app's handlers. The test ends if the gateway refuses p;
// to test that refusal, use [Server.Browser].
func (s *Server) Token(p Person) string {
	s.t.Helper()
	token, err := s.token(context.Background(), p)
	if err != nil {
		s.t.Fatalf("hallpasstest: getting a token for %q with the roles %q: %v", p.UserID, p.Roles, err)
	}
	return token
}

func (s *Server) token(ctx context.Context, p Person) (string, error) {
	app, err := s.gateway.Admin.CommandLine(nil).App(ctx, clientID)
	if err != nil {
		return "", err
	}
	if len(app.RedirectURIs) == 0 {
		return "", errors.New("the app has no redirect URI")
	}
	config := oauth2.Config{
		ClientID: clientID, ClientSecret: s.ClientSecret, RedirectURL: app.RedirectURIs[0], Scopes: []string{"openid", "profile"},
		Endpoint: oauth2.Endpoint{AuthURL: s.URL + "/oauth/authorize", TokenURL: s.URL + "/oauth/token", AuthStyle: oauth2.AuthStyleInHeader},
	}
	code, err := s.authorize(ctx, p, config.AuthCodeURL(""))
	if err != nil {
		return "", err
	}
	token, err := config.Exchange(context.WithValue(ctx, oauth2.HTTPClient, &http.Client{Transport: s.transport}), code)
	if err != nil {
		return "", err
	}
	return token.AccessToken, nil
}

// authorize follows a login link as p, and returns the code without delivering it to the app.
func (s *Server) authorize(ctx context.Context, p Person, link string) (string, error) {
	req, err := http.NewRequestWithContext(ctx, http.MethodGet, link, nil)
	if err != nil {
		return "", err
	}
	var answer url.Values
	client := s.Browser(p)
	client.CheckRedirect = func(next *http.Request, _ []*http.Request) error {
		if next.URL.Host == req.URL.Host || next.URL.Host == districtHost {
			return nil
		}
		answer = next.URL.Query()
		return http.ErrUseLastResponse
	}
	resp, err := client.Do(req)
	if err != nil {
		return "", err
	}
	defer resp.Body.Close()
	if !answer.Has("code") {
		return "", fmt.Errorf("the login ended with %s and no code; the gateway's log has the cause", resp.Status)
	}
	return answer.Get("code"), nil
}
