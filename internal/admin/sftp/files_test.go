package sftp_test

import (
	"errors"
	"fmt"
	"maps"
	"os"
	"path"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/pkg/sftp"
	"golang.org/x/crypto/ssh"

	"github.com/hallpass-sso/hallpass/internal/admin"
	"github.com/hallpass-sso/hallpass/internal/platform/db"
	"github.com/hallpass-sso/hallpass/internal/registry/orgs"
	"github.com/hallpass-sso/hallpass/internal/roster"
	"github.com/hallpass-sso/hallpass/internal/roster/imports"
	"github.com/hallpass-sso/hallpass/internal/testing/must"
	"github.com/hallpass-sso/hallpass/internal/testing/testenv"
	"github.com/hallpass-sso/hallpass/internal/testing/testgate"
	"github.com/hallpass-sso/hallpass/internal/testing/testroster"
)

const quiet = imports.DefaultQuietMinutes * time.Minute

var maple = testgate.MapleRoster

func putAll(t *testing.T, c *sftp.Client, folder string, files testgate.Files) {
	t.Helper()
	for name, content := range files {
		must.OK(t, put(c, path.Join(folder, name), []byte(content)))
	}
}

func (s server) students() string {
	s.t.Helper()
	return testroster.SourceIDs(testroster.Entries(s.t, s.Roster, roster.Student))
}

func TestLooseFilesFromSeveralConnectionsBecomeOneImportOnceQuiet(t *testing.T) {
	t.Parallel()
	s := start(t)
	clients := []*sftp.Client{s.connect("ines"), s.connect("ines")}
	ines := clients[0]
	must.OK(t, put(ines, "users.csv", []byte("an earlier version")))
	for i, name := range slices.Sorted(maps.Keys(maple)) {
		s.after(quiet - time.Second)
		must.OK(t, put(clients[i%2], name, []byte(maple[name])))
	}
	s.after(quiet - time.Second)
	must.Equal(t, "while they arrive", list(t, ines, "/"), slices.Sorted(maps.Keys(maple)))
	must.Equal(t, "students while they arrive", s.students(), "")

	s.after(time.Second)
	must.Equal(t, "afterwards", list(t, ines, "/"), []string{"loose-files.zip", "loose-files.zip.report.txt"})
	reportSays(t, ines, "loose-files.zip", "done.\nRows: 22 imported")

	must.OK(t, put(ines, "users.csv", []byte(maple["users.csv"])))
	must.Equal(t, "the next night, with no stale report", list(t, ines, "/"), []string{"loose-files.zip", "users.csv"})
}

func TestAMissingOrHalfSentFileRemovesNobody(t *testing.T) {
	t.Parallel()
	s := start(t)
	s.Import(maple)
	before, ines := testroster.Entries(t, s.Roster), s.connect("ines")
	for _, missing := range [][]string{{"users.csv"}, {"enrollments.csv"}, {"users.csv", "manifest.csv"}, {"classes.csv", "enrollments.csv", "manifest.csv"}} {
		files := maple.With()
		maps.DeleteFunc(files, func(name, _ string) bool { return slices.Contains(missing, name) })
		putAll(t, ines, "/", files)

		conn, _, err := s.dial("ines", ssh.Password(testgate.Password))
		must.OK(t, err)
		breaking, err := sftp.NewClient(conn)
		must.OK(t, err)
		f, err := breaking.Create(missing[0])
		must.OK(t, err)
		_, err = f.Write([]byte(strings.Join(strings.SplitAfter(maple[missing[0]], "\n")[:3], "")))
		must.OK(t, errors.Join(err, conn.Close()))
		testenv.Eventually(t, "the broken upload to be dropped", func() bool {
			n, err := db.One(t.Context(), s.DB, db.Value[int], `SELECT count(*) FROM imports WHERE name = $1`, missing[0])
			return err == nil && n == 0
		})

		s.after(quiet)
		reportSays(t, ines, "loose-files.zip", "; 0 removed")
		must.Equal(t, fmt.Sprint("the roster without ", missing), testroster.Entries(t, s.Roster), before)
	}
}

func TestAFileThatIsAddedToIsDropped(t *testing.T) {
	t.Parallel()
	ines := start(t).connect("ines")
	must.OK(t, put(ines, "users.csv", []byte("first")))
	_, err := ines.OpenFile("users.csv", os.O_WRONLY|os.O_APPEND)
	must.Say(t, err, "send it whole")
	must.Equal(t, "after appending", list(t, ines, "/"), nil)

	must.OK(t, put(ines, "users.csv", []byte("first")))
	f, err := ines.OpenFile("users.csv", os.O_WRONLY)
	must.OK(t, err)
	_, err = f.WriteAt([]byte("second"), 5)
	must.Say(t, errors.Join(err, f.Close()), "send it whole")
	must.Equal(t, "after resuming", list(t, ines, "/"), nil)
}

func TestASlowTransferKeepsItsSetWaiting(t *testing.T) {
	t.Parallel()
	s := start(t)
	ines, rest := s.connect("ines"), maple.With()
	delete(rest, "users.csv")
	putAll(t, ines, "/", rest)
	f, err := ines.Create("users.csv")
	must.OK(t, err)
	for line := range strings.Lines(maple["users.csv"]) {
		s.after(quiet - time.Second)
		_, err := f.Write([]byte(line))
		must.OK(t, err)
	}
	must.OK(t, f.Close())
	s.after(quiet)
	reportSays(t, ines, "loose-files.zip", "done.\nRows: 22 imported")
}

func TestAnyTemporaryNameWaitsToBeRenamedOverAnyConnection(t *testing.T) {
	t.Parallel()
	s := start(t)
	sender, renamer := s.connect("ines"), s.connect("ines")
	patterns := []string{"%s.3f9a1c0e.partial", "%s.writing", "%s.filepart", ".%s", "~%s", ".staging/%s", "%s.tmp", "%x"}
	temporary := map[string]string{}
	for i, name := range slices.Sorted(maps.Keys(maple)) {
		temporary[name] = fmt.Sprintf(patterns[i%len(patterns)], name)
		must.OK(t, put(sender, temporary[name], []byte(maple[name])))
	}
	s.after(time.Hour)
	for name, from := range temporary {
		must.OK(t, renamer.Chtimes(from, time.Now(), time.Now()))
		must.OK(t, renamer.PosixRename(from, name))
		info, err := sender.Stat(name)
		must.OK(t, err)
		must.Equal(t, "the size of "+name, info.Size(), int64(len(maple[name])))
	}
	must.Be(t, renamer.Rename("nothing.tmp", "nothing.csv"), os.ErrNotExist)
	must.OK(t, put(sender, "roles.csv.partial", []byte("never renamed")))
	s.after(quiet)
	reportSays(t, sender, "loose-files.zip", "done.\nRows: 22 imported")

	s.Clock.Advance(25 * time.Hour)
	must.OK(t, s.Admin.Sweep(t.Context(), admin.Sweep{}))
	must.Equal(t, "a day later", list(t, sender, "/"), []string{".staging", "loose-files.zip", "loose-files.zip.report.txt"})
}

func TestEachFolderIsASetOfItsOwn(t *testing.T) {
	t.Parallel()
	s := start(t)
	ines := s.connect("ines")
	must.OK(t, ines.MkdirAll("/upload/new"))
	putAll(t, ines, "/upload/new", maple)
	must.Say(t, ines.RemoveDirectory("/upload"), "not empty")
	must.Be(t, ines.Rename("/upload", "/upload/new/inner"), os.ErrPermission)
	must.OK(t, ines.Rename("/upload/new", "/upload/monday"))
	must.OK(t, put(ines, "../other/notes.csv", []byte("a,b\n")))
	s.after(quiet)

	must.Equal(t, "the top", list(t, ines, "/"), []string{"other", "upload"})
	must.Equal(t, "below it", list(t, ines, "/upload"), []string{"monday"})
	reportSays(t, ines, "upload/monday/loose-files.zip", "done.\nRows: 22 imported")
	reportSays(t, ines, "other/loose-files.zip", "refused")
	must.OK(t, ines.RemoveDirectory("/upload"))
	must.Equal(t, "after removing one", list(t, ines, "/"), []string{"other"})
	must.Equal(t, "a colleague's", list(t, s.connect("ivan"), "/"), nil)
}

func TestAFinishedZipIsRenamedAndRunsOnce(t *testing.T) {
	t.Parallel()
	s := start(t)
	ines := s.connect("ines")
	must.OK(t, put(ines, "tmp/8f3a.zip", maple.Zip(t)))
	must.OK(t, ines.Rename("tmp/8f3a.zip", "in/night.zip"))
	s.after(quiet)
	must.Equal(t, "where it was", list(t, ines, "tmp"), nil)
	must.Equal(t, "where it is", list(t, ines, "in"), []string{"night.zip", "night.zip.report.txt"})
	reportSays(t, ines, "in/night.zip", "done.\nRows: 22 imported")
}

func TestASessionIsKeptWithinItsLimits(t *testing.T) {
	t.Parallel()
	ines := start(t).connect("ines")
	must.Say(t, put(ines, strings.Repeat("a", 200)+".csv", nil), "at most 184 bytes")
	must.Say(t, put(ines, "a\x00.csv", nil), "plain text")
	must.Be(t, ines.Symlink("/etc/passwd", "link"), os.ErrPermission)
	for i := range 16 {
		_, err := ines.Create(fmt.Sprint(i, ".csv"))
		must.OK(t, err)
	}
	must.Say(t, put(ines, "one-more.csv", nil), "finish the uploads")
}

func TestUploadsAreReadAsTheOrganizationsSettingsSay(t *testing.T) {
	t.Parallel()
	s := start(t)
	s.Apply(`tenants: [{id: west, organizations: [{id: maple, imports: {quiet_minutes: 30, dates: day-first, mode: delta, district: maple, encoding: windows-1252}}]}]`)
	ines := s.connect("ines")
	putAll(t, ines, "/", maple)
	s.after(29 * time.Minute)
	must.Equal(t, "students before the quiet time is over", s.students(), "")
	s.after(time.Minute)
	must.Equal(t, "students", s.students(), "007 008 009 010")
	must.OK(t, put(ines, "night.zip", maple.Zip(t)))

	all, err := s.Imports.List(t.Context(), orgs.Everywhere, "", db.Everything)
	must.OK(t, err)
	want := imports.Options{Dates: imports.DayFirst, Mode: imports.Delta, District: "maple", Encoding: "windows-1252"}
	must.Equal(t, "options", db.Convert(all, func(i imports.Import) imports.Options { return i.Options }).Items, []imports.Options{want, want})
}

func TestAPurgeWhoseFileDidNotComeRemovesNobody(t *testing.T) {
	t.Parallel()
	s := start(t)
	s.Import(maple)
	ines := s.connect("ines")
	putAll(t, ines, "/", testroster.EdFi("", "@purge", "edfi-xml,Student,students.xml"))
	s.after(quiet)
	reportSays(t, ines, "loose-files.zip", "refused")
	reportSays(t, ines, "loose-files.zip", "students.xml")
	must.Equal(t, "students", s.students(), "007 008 009 010")
}
