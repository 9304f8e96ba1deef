package e2e

import (
	"testing"

	"github.com/hallpass-sso/hallpass/internal/testing/testenv"
)

func TestAPreviewAsksWhichDistrictItIs(t *testing.T) {
	t.Parallel()
	data := t.TempDir()
	apply(t, midgar, "--data", data)
	apply(t, `tenants: [{id: Midgar, organizations: [{id: daybreak, name: Daybreak, type: district, parent: STANDARD-SEA}]}]`, "--data", data)
	export := testenv.WriteFile(t, t.TempDir(), "orgs.csv", "sourcedId,name,type,parentSourcedId\n77,Daybreak Schools,district,\nelm,Elm School,school,77\n")
	node := start(t, "serve", "--data", data)
	b := chromium(t).open(node.URL+"/admin").set("username", "ines", "password", password).click("Sign in", "Hello")
	b.open(node.URL+"/admin/imports").set("export", export).click("Preview", "New organizations").inspect("import-new-district").
		set("district", "Daybreak").click("This is my district", "Nothing has changed yet").click("Import it", "Done").sees("daybreak")
}
