package sample

import (
	"archive/zip"
	"bytes"
	"io"
	"strconv"
	"strings"
	"time"
)

// downloadFiles has every column of OneRoster 1.1, in the standard's order. It is a delta and names
// no district, so that trying it on a real roster removes nobody and renames nothing.
var downloadFiles = []struct{ name, content string }{
	{"manifest.csv", `propertyName,value
manifest.version,1.0
oneroster.version,1.1
file.academicSessions,delta
file.categories,absent
file.classes,delta
file.classResources,absent
file.courses,delta
file.courseResources,absent
file.demographics,absent
file.enrollments,delta
file.lineItems,absent
file.orgs,delta
file.resources,absent
file.results,absent
file.users,delta
`},
	{"orgs.csv", `sourcedId,status,dateLastModified,name,type,identifier,parentSourcedId
sample-school,active,{now},Sample School,school,,
`},
	{"academicSessions.csv", `sourcedId,status,dateLastModified,title,type,startDate,endDate,parentSourcedId,schoolYear
sample-year,active,{now},Sample school year,schoolYear,{start},{end},,{year}
`},
	{"courses.csv", `sourcedId,status,dateLastModified,schoolYearSourcedId,title,courseCode,grades,orgSourcedId,subjects,subjectCodes
sample-reading,active,{now},sample-year,Reading,REA,03,sample-school,,
`},
	{"classes.csv", `sourcedId,status,dateLastModified,title,grades,courseSourcedId,classCode,classType,location,schoolSourcedId,termSourcedIds,` +
		`subjects,subjectCodes,periods
sample-class,active,{now},Reading 3A,03,sample-reading,3A,scheduled,Room 4,sample-school,sample-year,,,1
`},
	{"users.csv", `sourcedId,status,dateLastModified,enabledUser,orgSourcedIds,role,username,userIds,givenName,familyName,middleName,identifier,` +
		`email,sms,phone,agentSourcedIds,grades,password
sample-teacher,active,{now},true,sample-school,teacher,sample.hana,,Hana,Varga,,,hana.varga@school.example,,,,,
sample-student-1,active,{now},true,sample-school,student,sample.amir,,Amir,Haddad,,,,,,sample-parent,03,
sample-student-2,active,{now},true,sample-school,student,sample.zoe,,Zoë,García,,,,,,,03,
sample-parent,active,{now},true,sample-school,parent,sample.noor,,Noor,Haddad,,,noor.haddad@home.example,,,sample-student-1,,
`},
	{"enrollments.csv", `sourcedId,status,dateLastModified,classSourcedId,schoolSourcedId,userSourcedId,role,primary,beginDate,endDate
sample-teaching,active,{now},sample-class,sample-school,sample-teacher,teacher,true,,
sample-seat-1,active,{now},sample-class,sample-school,sample-student-1,student,false,,
sample-seat-2,active,{now},sample-class,sample-school,sample-student-2,student,false,,
`},
}

// Download returns a OneRoster zip of one class, whose school year is under way at now.
func Download(now time.Time) ([]byte, error) {
	now = now.UTC()
	end := now.AddDate(0, 9, 0)
	dates := strings.NewReplacer("{now}", now.Format("2006-01-02T15:04:05.000Z"), "{start}", now.AddDate(0, -1, 0).Format(time.DateOnly),
		"{end}", end.Format(time.DateOnly), "{year}", strconv.Itoa(end.Year()))
	var packed bytes.Buffer
	z := zip.NewWriter(&packed)
	for _, f := range downloadFiles {
		w, err := z.CreateHeader(&zip.FileHeader{Name: f.name, Method: zip.Deflate, Modified: now})
		if err == nil {
			_, err = io.WriteString(w, dates.Replace(f.content))
		}
		if err != nil {
			return nil, err
		}
	}
	err := z.Close()
	return packed.Bytes(), err
}
