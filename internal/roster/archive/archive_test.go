package archive_test

import (
	"archive/zip"
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/hallpass-sso/hallpass/internal/roster"
	"github.com/hallpass-sso/hallpass/internal/roster/archive"
	"github.com/hallpass-sso/hallpass/internal/testing/must"
	"github.com/hallpass-sso/hallpass/internal/testing/testroster"
)

func open(packed []byte, limits archive.Limits) (*archive.Archive, error) {
	return archive.Zip(bytes.NewReader(packed), int64(len(packed)), limits)
}

func TestAZipThatIsUnsafeOrUnclearIsRefused(t *testing.T) {
	t.Parallel()
	maple, many := testroster.Maple, testroster.Files{}
	for i := range 1001 {
		many[fmt.Sprint(i, ".csv")] = ""
	}
	declaring := func(header zip.FileHeader) []byte {
		var packed bytes.Buffer
		z := zip.NewWriter(&packed)
		_, err := z.CreateRaw(&header)
		must.OK(t, errors.Join(err, z.Close()))
		return packed.Bytes()
	}
	link := zip.FileHeader{Name: "users.csv"}
	link.SetMode(fs.ModeSymlink)
	whole := maple.Zip(t)
	for says, packed := range map[string][]byte{
		"leads outside":          maple.With(`..\users2.csv`, "").Zip(t),
		"8 nested folders":       maple.With(strings.Repeat("a/", 9)+"x.csv", "").Zip(t),
		"a zip within":           maple.With("inner.zip", "").Zip(t),
		"has this file twice":    maple.With("old/Users.csv", "").Zip(t),
		"1000 files":             many.Zip(t),
		"cut off":                whole[:len(whole)/2],
		"2048 MiB":               declaring(zip.FileHeader{Name: "users.csv", UncompressedSize64: 3 << 30}),
		"locked with a password": declaring(zip.FileHeader{Name: "users.csv", Flags: 1}),
		"a link or a device":     declaring(link),
	} {
		_, err := open(packed, archive.Usual)
		must.Say(t, err, says)
		_, isFault := errors.AsType[*roster.Fault](err)
		must.Equal(t, says+" is the export's fault", isFault, true)
	}
	_, err := open(whole, archive.Limits{Packed: int64(len(whole)) - 1})
	must.Say(t, err, "the upload is over the limit")
}

func TestFilesAreFoundInAnyCaseAndFolder(t *testing.T) {
	t.Parallel()
	files := testroster.Files{"Export/Users.CSV": "\ufeffa\r\nb", "orgs.csv": "", "notes.txt": "", "__MACOSX/users.csv": "", "Export/.DS_Store": "", "~$users.csv": ""}
	folder := fstest.MapFS{}
	for name, content := range files {
		folder[name] = &fstest.MapFile{Data: []byte(content)}
	}
	zipped, zipErr := open(files.Zip(t), archive.Usual)
	unpacked, err := archive.Folder(folder, archive.Usual)
	must.OK(t, errors.Join(zipErr, err))
	for _, a := range []*archive.Archive{zipped, unpacked} {
		must.Equal(t, "all files, and the CSV ones", []int{len(a.Files("")), len(a.Files(".csv"))}, []int{3, 2})
		f, ok := a.File(`elsewhere\users.csv`)
		must.Equal(t, "found", []any{ok, f.Name}, []any{true, "Users.CSV"})
		r, err := f.Text(1)
		must.OK(t, err)
		content, err := io.ReadAll(r)
		must.OK(t, errors.Join(err, r.Close()))
		must.Equal(t, "its text", string(content), "a\nb")
	}
}
