package testgate

import (
	"archive/zip"
	"bytes"
	"io"
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/hallpass-sso/hallpass/internal/registry/orgs"
	"github.com/hallpass-sso/hallpass/internal/roster"
	"github.com/hallpass-sso/hallpass/internal/roster/archive"
	"github.com/hallpass-sso/hallpass/internal/roster/imports"
	"github.com/hallpass-sso/hallpass/internal/testing/must"
)

// Files is an export: each file's content, by its name.
type Files map[string]string

// With returns a copy with pairs of names and contents set. An empty content stays an empty file.
func (f Files) With(pairs ...string) Files {
	f = maps.Clone(f)
	for pair := range slices.Chunk(pairs, 2) {
		f[pair[0]] = pair[1]
	}
	return f
}

// Zip packs the files.
func (f Files) Zip(t testing.TB) []byte {
	t.Helper()
	var packed bytes.Buffer
	z := zip.NewWriter(&packed)
	for _, name := range slices.Sorted(maps.Keys(f)) {
		w, err := z.Create(name)
		must.OK(t, err)
		_, err = io.WriteString(w, f[name])
		must.OK(t, err)
	}
	must.OK(t, z.Close())
	return packed.Bytes()
}

// MapleRoster is two schools of Maple's. Nguyen teaches at both.
var MapleRoster = Files{
	"manifest.csv":         "propertyName,value\nfile.users,bulk\nfile.enrollments,bulk\nfile.classes,bulk\n",
	"orgs.csv":             "sourcedId,status,name,type,parentSourcedId\nelm,,Elm School,school,maple\noak,,Oak School,school,maple\nmaple,,Maple Falls,district,state\n",
	"academicSessions.csv": "sourcedId,status,title,type,startDate,endDate\nfall,,Fall,semester,2026-08-15,2090-12-18\n",
	"courses.csv":          "sourcedId,status,title,courseCode,orgSourcedId\nmath,,Mathematics,MAT,maple\n",
	"classes.csv": `sourcedId,status,title,courseSourcedId,schoolSourcedId,termSourcedIds
3a,,Maths 3A,math,elm,fall
3b,,Maths 3B,math,elm,fall
9z,,Algebra,math,oak,fall
`,
	"users.csv": `sourcedId,status,role,orgSourcedIds,username,givenName,familyName,email,grades,agentSourcedIds
nguyen,,teacher,"elm,oak",tn,Thea,Nguyen,nguyen@school.example,,
head,,administrator,elm,,Hal,Ortiz,,,
007,,student,elm,,Zoë,Müller,,03,dad
008,,student,elm,,Ben,Adler,,03,
009,,student,elm,,Cy,Baker,,KG,
010,,student,oak,,Di,Cole,,09,
dad,,parent,elm,,Max,Müller,,,
`,
	"enrollments.csv": `sourcedId,status,classSourcedId,userSourcedId,role,primary,beginDate,endDate
e1,,3a,nguyen,teacher,true,2026-08-15,
e2,,9z,nguyen,teacher,true,2026-08-15,
e3,,3a,007,student,,2026-08-15,2090-06-25
e4,,3a,008,student,,2026-08-15,
e5,,3b,009,student,,2026-08-15,
e6,,9z,010,student,,2026-08-15,
`,
	"studentGroups.csv": "sourcedId,title,classSourcedId,userSourcedIds\nred,Red table,3a,007\n",
}

// TryImport imports a zip into "tenant/organization", or into "tenant".
func (g *Gateway) TryImport(into string, packed []byte, o imports.Options) roster.Report {
	g.t.Helper()
	tenant, organization, _ := strings.Cut(into, "/")
	report, err := g.Admin.CommandLine(nil).ImportNow(g.t.Context(), orgs.Ref{Tenant: tenant, ID: organization}, "export.zip", o, func(limits archive.Limits) (*archive.Archive, error) {
		return archive.Zip(bytes.NewReader(packed), int64(len(packed)), limits)
	})
	must.OK(g.t, err)
	return report
}

// Import imports an export that must be right into Maple.
func (g *Gateway) Import(f Files) roster.Report {
	g.t.Helper()
	report := g.TryImport("west/maple", f.Zip(g.t), imports.Options{})
	must.Equal(g.t, "errors", report.Errors, []roster.Fault{})
	return report
}

// Send makes a call such as "GET /api/rest/v1/students", with any body after one more space.
// Headers are pairs of a name and a value.
func (g *Gateway) Send(call string, headers ...string) Reply {
	g.t.Helper()
	return g.send(g.t.Context(), call, headers...)
}

// Bearing is [Gateway.Send] with a bearer token.
func (g *Gateway) Bearing(token, call string) Reply {
	g.t.Helper()
	return g.Send(call, "Authorization", "Bearer "+token)
}

// RunImports runs those that are queued in Westmark.
func (g *Gateway) RunImports() {
	g.t.Helper()
	must.OK(g.t, g.Imports.RunQueued(g.t.Context(), imports.RunJob{Tenant: "west"}))
}
