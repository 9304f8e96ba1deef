package testroster

import (
	"archive/zip"
	"bytes"
	"io"
	"maps"
	"slices"
	"strings"
	"testing"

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

// Maple is two schools of Maple's. Nguyen teaches at both.
var Maple = Files{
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

// EdFi returns an Ed-Fi export of some records. Options are further lines of its control file.
func EdFi(records string, options ...string) Files {
	return Files{
		"job.ctl":  strings.Join(append(options, "edfi-xml,Any,data.xml"), "\n"),
		"data.xml": "<InterchangeStudent xmlns=\"http://ed-fi.org/0100\">\n" + records + "\n</InterchangeStudent>",
	}
}
