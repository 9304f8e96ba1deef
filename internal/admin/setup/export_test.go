package setup_test

import (
	"strings"
	"testing"

	"github.com/hallpass-sso/hallpass/internal/admin/setup"
	"github.com/hallpass-sso/hallpass/internal/testing/must"
	"github.com/hallpass-sso/hallpass/internal/testing/testgate"
	"github.com/hallpass-sso/hallpass/roles"
)

func TestExportThenApplyChangesNothing(t *testing.T) {
	g := testgate.Start(t)
	g.Apply(`tenants: [{id: west, organizations: [{id: "007", name: "true", type: school, parent: maple, disabled: true}]}]`)
	root, dana := g.NewAdmin("root", "", roles.Operator), g.NewAdmin("dana", "west/maple", roles.DistrictAdmin, roles.RealmAdmin, roles.Developer)
	root.Do(`PATCH /settings {"help_url":"https://help.example/?a=${B}","audit_days":30}`).OK()
	root.Do(`POST /apps/library/review {"developer":"dana","reason":"null"}`).OK()
	for _, call := range []string{
		`POST /apps {"name":" ${HOME} $${x} #: - 'é' "}`,
		`PATCH /apps/library {"everywhere":false}`,
		"PUT /apps/library/organizations/west/harbor",
		"PUT /organizations/west/maple/delegation",
		`PATCH /realms/maple {"attributes":{"role_separator":" "},"saml":{"allow_sha1":true},"disabled":true}`,
	} {
		dana.Do(call).OK()
	}
	g.Apply(`tenants: [{id: west, realms: [{id: harbor, role_groups: [], saml: {metadata_file: harbor.xml, metadata_url: "https://harbor.example/m"}}]}]`)

	export := func(g *testgate.Gateway) string {
		file, err := setup.Export(t.Context(), g.Admin)
		must.OK(t, err)
		return string(file)
	}
	file := export(g)
	must.Equal(t, "changes", g.Apply(file), nil)
	for _, secret := range []string{"secret", "password"} {
		if strings.Contains(file, secret) {
			t.Errorf("the file has a %s:\n%s", secret, file)
		}
	}

	// It also holds all that an empty deployment needs in order to become the same.
	empty := testgate.Start(t)
	for _, table := range []string{"tenants", "apps"} {
		must.OK(t, empty.DB.Exec(t.Context(), "DELETE FROM "+table))
	}
	empty.Apply(file)
	must.Equal(t, "its export", export(empty), file)
}
