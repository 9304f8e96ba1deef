package console_test

import (
	"bytes"
	"io"
	"mime/multipart"
	"net/http"
	"net/url"
	"path"
	"strings"
	"testing"
	"time"

	"github.com/hallpass-sso/hallpass/internal/admin"
	"github.com/hallpass-sso/hallpass/internal/platform/refusal"
	"github.com/hallpass-sso/hallpass/internal/roster"
	"github.com/hallpass-sso/hallpass/internal/roster/imports"
	"github.com/hallpass-sso/hallpass/internal/testing/must"
	"github.com/hallpass-sso/hallpass/internal/testing/testgate"
	"github.com/hallpass-sso/hallpass/internal/testing/testweb"
	"github.com/hallpass-sso/hallpass/roles"
)

// otherID is Maple's export, in which the district has another id.
const otherID = "sourcedId,name,type,parentSourcedId\n77,Maple Falls,district,\nelm,Elm School,school,77\n"

// uploader is an Ingestion User.
type uploader struct {
	*testgate.Admin
	t *testing.T
	g *testgate.Gateway
}

func newUploader(t *testing.T, g *testgate.Gateway, organization string) uploader {
	t.Helper()
	return uploader{g.NewAdmin("ines."+organization, "west/"+organization, roles.IngestionUser), t, g}
}

// send posts the upload form as a browser does: the file, and then the fields, which are pairs.
func (u uploader) send(name, content string, fields ...string) *testweb.Page {
	u.t.Helper()
	var body bytes.Buffer
	form := multipart.NewWriter(&body)
	file, err := form.CreateFormFile("export", name)
	must.OK(u.t, err)
	_, err = io.WriteString(file, content)
	must.OK(u.t, err)
	for i := 0; i < len(fields); i += 2 {
		must.OK(u.t, form.WriteField(fields[i], fields[i+1]))
	}
	must.OK(u.t, form.Close())
	return u.PostBody(u.g.Site.URL("/admin/imports"), form.FormDataContentType(), body.String())
}

// run runs the import that p is waiting for, and returns its page and what the API says of it.
func (u uploader) run(p *testweb.Page) (*testweb.Page, admin.ImportDetail) {
	u.t.Helper()
	at := "/imports/" + path.Base(p.Shows("It is being read").URL.Path)
	u.g.RunImports()
	return u.Open(at), testgate.Decode[admin.ImportDetail](u.Do("GET " + at))
}

func TestTheSampleExportImportsWholeAndRemovesNobody(t *testing.T) {
	t.Parallel()
	g := testgate.Start(t)
	g.Import(testgate.MapleRoster)
	ines := newUploader(t, g, "maple")
	download := ines.Open("/imports").Click("Download a sample export")
	must.Equal(t, "type", download.Header.Get("Content-Type"), "application/zip")

	preview, _ := ines.run(ines.send("sample.zip", download.Body))
	preview.Shows("Read as", "oneroster", "New organizations", "Sample School")
	must.Equal(t, "forms that ask which district it is", preview.Find(`form[action$="/district"]`).Length(), 0)
	finished, d := ines.run(preview.Click("Import it"))
	must.Equal(t, "state, errors, notes", []any{d.State, d.Report.Errors, len(d.Report.Notes)}, []any{imports.Done, []roster.Fault{}, 0})
	must.Equal(t, "students, failed, removed", []int{d.Report.Changes[roster.Student].Added, d.Counts.Failed, d.Counts.Removed}, []int{2, 0, 0})
	must.Equal(t, "forms that read it again", finished.Find(`form[action$="/preview"]`).Length(), 0)
	ines.Do("POST /imports/" + d.ID + "/preview {}").Fails(refusal.Conflict)
}

func TestThisIsMyDistrictPreviewsTheSameUploadAgain(t *testing.T) {
	t.Parallel()
	ines := newUploader(t, testgate.Start(t), "state")
	preview, d := ines.run(ines.send("orgs.csv", otherID, "mode", "delta"))
	must.Equal(t, "new organizations", len(d.Report.NewOrganizations), 2)
	must.Equal(t, "choices", preview.Words(`form[action$="/district"] option`), "Choose a district Harbor Point (harbor) Maple Falls (maple)")
	complains(t, preview.Click("This is my district"), "district", "must be chosen")

	preview, d = ines.run(preview.Click("This is my district", "district", "maple"))
	must.Equal(t, "options", d.Options, imports.Options{Preview: true, Mode: imports.Delta, District: "maple"})
	must.Equal(t, "new organizations", d.Report.NewOrganizations, []roster.AddedOrganization{{ID: "elm", Name: "Elm School", Type: "school", Parent: "maple"}})
	_, d = ines.run(preview.Click("Import it"))
	must.Equal(t, "outcome", []any{d.State, d.Report.District}, []any{imports.Done, "maple"})
}

func TestARefusedPreviewCanBeReadAgainForADay(t *testing.T) {
	t.Parallel()
	g := testgate.Start(t)
	ines := newUploader(t, g, "maple")
	preview, d := ines.run(ines.send("orgs.csv", strings.Replace(otherID, "Elm", "\xa3\xf3d\x9f", 1), "format", "edfi"))
	must.Equal(t, "state", d.State, imports.Refused)
	complains(t, preview.Click("Read it again", "encoding", "morse"), "encoding", "must be the name of an encoding")
	preview, d = ines.run(preview.Click("Read it again", "format", "", "encoding", "windows-1250"))
	preview.Shows("Nothing has changed yet", "Łódź School")

	again := "POST /imports/" + d.ID + "/preview "
	ines.Do(again + `{"mode":"delta"}`).OK()
	g.RunImports()
	ines.Do("GET /imports/"+d.ID).Has(`"options":{"preview":true,"mode":"delta"}`, `"state":"previewed"`)
	g.Clock.Advance(24 * time.Hour)
	ines.Do(again + "{}").Fails(refusal.Conflict)
}

func TestAWrongChoiceIsNamedAtEveryDoor(t *testing.T) {
	t.Parallel()
	g := testgate.Start(t)
	ines := newUploader(t, g, "maple")
	must.Equal(t, "districts offered", ines.Open("/imports").Words("[name=district] option"), "Work it out Maple Falls (maple)")
	_, d := ines.run(ines.send("orgs.csv", otherID))
	at := "/imports/" + d.ID + "/preview"
	for _, c := range []struct{ name, value, says string }{
		{"format", "onerooster", "must be one of"},
		{"encoding", "morse", "must be the name of an encoding"},
		{"dates", "iso", "must be one of"},
		{"mode", "all", "must be one of"},
		{"district", "harbor", "must be the id of this organization"},
		{"district", "state", "must be the id of this organization"},
		{"district", "nowhere", "must be the id of this organization"},
	} {
		complains(t, ines.send("orgs.csv", otherID, c.name, c.value), c.name, c.says)
		complains(t, ines.Send(t.Context(), http.MethodPost, g.Site.URL("/admin"+at), url.Values{c.name: {c.value}}), c.name, c.says)
		ines.Do("POST "+at+` {"`+c.name+`":"`+c.value+`"}`).Fails(refusal.Invalid, `"field":"`+c.name+`"`, c.says)
	}
	ines.send("", "").Shows("Choose a file first")
	must.Equal(t, "imports", ines.Open("/imports").Find("tbody tr").Length(), 1)

	// Someone above may read a district's upload again, but not as another district's.
	newUploader(t, g, "state").Do("POST "+at+` {"district":"harbor"}`).Fails(refusal.Invalid, "district")
	newUploader(t, g, "harbor").Do("POST " + at + " {}").Fails(refusal.NotFound)
}
