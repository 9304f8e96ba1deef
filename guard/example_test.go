package guard_test

import (
	"fmt"
	"log"
	"net/http"
	"net/http/httptest"

	"github.com/hallpass-sso/hallpass/guard"
	"github.com/hallpass-sso/hallpass/hallpasstest"
	"github.com/hallpass-sso/hallpass/roles"
)

// A teacher may read grades, a student may not, and a stranger is asked for a valid token.
func Example() {
	hallpass := hallpasstest.NewServer(t)
	g, err := guard.New(guard.Config{Issuer: hallpass.URL, ClientID: hallpass.ClientID, ClientSecret: hallpass.ClientSecret})
	if err != nil {
		log.Fatal(err)
	}
	grades := g.Require(roles.ReadGeneral)(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		claims, _ := guard.FromContext(r.Context())
		fmt.Fprintln(w, "Grades for the classes of", claims.Name)
	}))

	for _, token := range []string{
		hallpass.Token(hallpasstest.Person{UserID: "tnguyen", Name: "Thea Nguyen", Roles: []string{"Teacher"}}),
		hallpass.Token(hallpasstest.Person{UserID: "s20417", Name: "Sam Whitlock", Roles: []string{"Student"}}),
		"made-up",
	} {
		w, r := httptest.NewRecorder(), httptest.NewRequestWithContext(t.Context(), http.MethodGet, "/grades", nil)
		r.Header.Set("Authorization", "Bearer "+token)
		grades.ServeHTTP(w, r)
		fmt.Print(w.Code, " ", w.Body)
	}
	// Output:
	// 200 Grades for the classes of Thea Nguyen
	// 403 The right READ_GENERAL is required.
	// 401 The token is not a valid access token.
}

// A district can grant a right that your app has made up.
func ExampleGuard_Require() {
	const lendBooks roles.Right = "LEND_BOOKS"

	hallpass := hallpasstest.NewServer(t)
	hallpass.Apply(`
tenants:
  - id: state
    realms:
      - id: district
        role_groups: [{name: Librarian, roles: [Library Staff], rights: [READ_PUBLIC, LEND_BOOKS]}]`)
	g, err := guard.New(guard.Config{Issuer: hallpass.URL, ClientID: hallpass.ClientID, ClientSecret: hallpass.ClientSecret})
	if err != nil {
		log.Fatal(err)
	}
	loans := g.Require(roles.ReadPublic, lendBooks)(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		w.WriteHeader(http.StatusCreated)
	}))

	w, r := httptest.NewRecorder(), httptest.NewRequestWithContext(t.Context(), http.MethodPost, "/loans", nil)
	r.Header.Set("Authorization", "Bearer "+hallpass.Token(hallpasstest.Person{UserID: "lkowalski", Roles: []string{"Library Staff"}}))
	loans.ServeHTTP(w, r)
	fmt.Println(w.Code)
	// Output: 201
}
