package hallpasstest_test

import (
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"time"

	"golang.org/x/oauth2"

	"github.com/hallpass-sso/hallpass/hallpasstest"
)

// A person goes through an app's own login. Here t is the test's *testing.T.
func Example() {
	hallpass := hallpasstest.NewServer(t)

	// The app under test, cut down to its two redirects. A real one also sends and checks a state.
	mux := http.NewServeMux()
	app := httptest.NewServer(mux)
	defer app.Close()
	config := oauth2.Config{
		ClientID: hallpass.ClientID, ClientSecret: hallpass.ClientSecret, RedirectURL: app.URL + "/callback", Scopes: []string{"openid", "profile"},
		Endpoint: oauth2.Endpoint{AuthURL: hallpass.URL + "/oauth/authorize", TokenURL: hallpass.URL + "/oauth/token"},
	}
	mux.Handle("/login", http.RedirectHandler(config.AuthCodeURL(""), http.StatusFound))
	mux.HandleFunc("/callback", func(w http.ResponseWriter, r *http.Request) {
		token, err := config.Exchange(r.Context(), r.FormValue("code"))
		if err != nil {
			http.Error(w, "The login failed.", http.StatusBadGateway)
			return
		}
		fmt.Fprintln(w, "Hello,", userinfo(hallpass, token.AccessToken).Name)
	})

	hallpass.Apply(`apps: [{client_id: app, redirect_uris: ["` + app.URL + `/callback"]}]`)
	browser := hallpass.Browser(hallpasstest.Person{UserID: "tnguyen", Name: "Thea Nguyen", Roles: []string{"Teacher"}})
	resp, err := browser.Get(app.URL + "/login") //nolint:noctx // as short as a test would have it
	if err != nil {
		panic(err)
	}
	defer resp.Body.Close()
	_, _ = io.Copy(os.Stdout, resp.Body)
	// Output: Hello, Thea Nguyen
}

func ExampleServer_Token() {
	hallpass := hallpasstest.NewServer(t)
	token := hallpass.Token(hallpasstest.Person{UserID: "s20417", Name: "Sam Whitlock", Roles: []string{"Student"}})

	who := userinfo(hallpass, token)
	fmt.Println(who.Name, who.Rights)
	// Output: Sam Whitlock [READ_PUBLIC READ_STUDENT_GENERAL]
}

// A changed role group applies to a token that is already out.
func ExampleServer_Apply() {
	hallpass := hallpasstest.NewServer(t)
	token := hallpass.Token(hallpasstest.Person{UserID: "tnguyen", Roles: []string{"Teacher"}})
	fmt.Println(userinfo(hallpass, token).Rights)

	hallpass.Apply(`
tenants:
  - id: state
    realms:
      - id: district
        role_groups: [{name: Staff, roles: [Teacher], rights: [LEND_BOOKS]}]`)
	fmt.Println(userinfo(hallpass, token).Rights)
	// Output:
	// [AGGREGATE_READ READ_GENERAL READ_PUBLIC]
	// [LEND_BOOKS]
}

func ExampleServer_Advance() {
	hallpass := hallpasstest.NewServer(t)
	token := hallpass.Token(hallpasstest.Person{UserID: "tnguyen", Roles: []string{"Teacher"}})

	hallpass.Advance(59 * time.Minute)
	fmt.Println(userinfo(hallpass, token).UserID)
	hallpass.Advance(time.Minute)
	fmt.Println(userinfo(hallpass, token).Cause)
	// Output:
	// tnguyen
	// token_expired
}
