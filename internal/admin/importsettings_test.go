package admin_test

import (
	"fmt"
	"net/http"
	"testing"

	"github.com/hallpass-sso/hallpass/internal/admin/setup"
	"github.com/hallpass-sso/hallpass/internal/platform/refusal"
	"github.com/hallpass-sso/hallpass/internal/testing/must"
	"github.com/hallpass-sso/hallpass/internal/testing/testgate"
	"github.com/hallpass-sso/hallpass/roles"
)

func TestImportSettingsAreTheSameThroughEveryDoor(t *testing.T) {
	t.Parallel()
	g := testgate.Start(t)
	dev := g.NewAdmin("dev", "west/maple", roles.DistrictAdmin)
	const path = "/organizations/west/maple/import-settings"
	form := dev.Open("/imports").Click("Nightly imports")
	form.Click("Save", "time_zone", "Chicago").Shows("This must be the name of a time zone")
	dev.Do("PUT " + path + ` {"mode":"delta"}`).OK()
	form.Click("Save", "expect", "weekdays", "time_zone", "America/Chicago").Shows("Saved.")
	dev.Do("GET "+path).Is(http.StatusOK, `{"expect": "weekdays", "time_zone": "America/Chicago", "mode": "delta"}`)
	dev.Do("GET /audit").Has("import settings of west/maple", "America/Chicago")

	exported, err := setup.Export(t.Context(), g.Admin)
	must.OK(t, err)
	must.Equal(t, "applying the export", g.Apply(string(exported)), nil)
	g.Apply(`tenants: [{id: west, organizations: [{id: maple, imports: {}}]}]`)
	must.Equal(t, "applying it once they are cleared", g.Apply(string(exported)), []string{"changed import settings of west/maple: expect, time_zone, mode"})

	for name, value := range map[string]string{
		"expect": `"often"`, "by": `"6 am"`, "time_zone": `"Local"`, "quiet_minutes": "241", "format": `"excel"`,
		"encoding": `"morse"`, "dates": `"iso"`, "mode": `"all"`, "district": `"harbor"`,
	} {
		dev.Do(fmt.Sprintf("PUT %s {%q:%s}", path, name, value)).Fails(refusal.Invalid, `"field":"`+name+`"`)
	}
}
