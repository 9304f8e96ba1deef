// Package archive opens an export, a zip or a folder, within limits and without unpacking it.
package archive

import (
	"archive/zip"
	"errors"
	"io"
	"io/fs"
	"maps"
	"math"
	"path"
	"slices"
	"strings"

	"github.com/hallpass-sso/hallpass/internal/platform/refusal"
	"github.com/hallpass-sso/hallpass/internal/platform/text"
	"github.com/hallpass-sso/hallpass/internal/roster"
)

const (
	maxFiles = 1000
	maxDepth = 8
	// maxDirectory bounds a zip's list of files, which is read whole before they can be counted.
	maxDirectory = 2 << 20
)

// Limits are the sizes that an export may have, in bytes.
type Limits struct{ Packed, Unpacked int64 }

// Anyone can have a sandbox, so its limits are small.
var (
	Usual   = Limits{256 << 20, 2 << 30}
	Sandbox = Limits{2 << 20, 16 << 20}
)

// TooLarge returns the refusal of an upload that is over the limit.
func (l Limits) TooLarge() error {
	return roster.Faultf("", 0, "the upload is over the limit of %d MiB", l.Packed>>20)
}

// Archive is an export's files, by their names in lower case and without their folders.
type Archive struct {
	// Progress, if set, is told how many more bytes have been worked through.
	Progress func(bytes int64)

	files map[string]File
	size  int64

	given     text.Encoding            // by the importer
	encodings map[string]text.Encoding // of the files that have been read, by name
}

// File is one file of an export.
type File struct {
	Name string // as it is spelt
	Size int64

	open func() (io.ReadCloser, error)
	a    *Archive
}

// Zip opens a zip.
func Zip(r io.ReaderAt, size int64, limits Limits) (*Archive, error) {
	if size > limits.Packed {
		return nil, limits.TooLarge()
	}
	directory := &limitedReaderAt{r, maxDirectory}
	z, err := zip.NewReader(directory, size)
	switch {
	case errors.Is(err, errTooMany) || errors.Is(err, refusal.Unavailable):
		return nil, err
	case err != nil && !errors.Is(err, zip.ErrInsecurePath):
		return nil, roster.Faultf("", 0, "it is not a zip, or it is damaged or cut off (%v)", err)
	case len(z.File) > maxFiles:
		return nil, errTooMany
	}
	directory.left = math.MaxInt64
	a := &Archive{files: map[string]File{}}
	for _, f := range z.File {
		if f.Flags&1 != 0 {
			return nil, roster.Faultf(f.Name, 0, "it is locked with a password; zip it without one")
		}
		// The library refuses a file that turns out larger than it says here.
		size := int64(min(f.UncompressedSize64, math.MaxInt32*2))
		if err := a.add(strings.ReplaceAll(f.Name, `\`, "/"), f.Mode(), size, f.Open, limits); err != nil {
			return nil, err
		}
	}
	return a, nil
}

var errTooMany = roster.Faultf("", 0, "it is over the limit of %d files", maxFiles)

type limitedReaderAt struct {
	io.ReaderAt
	left int64
}

func (m *limitedReaderAt) ReadAt(p []byte, offset int64) (int, error) {
	if m.left -= int64(len(p)); m.left < 0 {
		return 0, errTooMany
	}
	return m.ReaderAt.ReadAt(p, offset)
}

// Single returns an export of one file, whose size the caller has already limited.
func Single(name string, r io.ReaderAt, size int64) *Archive {
	a := &Archive{size: size}
	open := func() (io.ReadCloser, error) { return io.NopCloser(io.NewSectionReader(r, 0, size)), nil }
	a.files = map[string]File{strings.ToLower(name): {Name: name, Size: size, open: open, a: a}}
	return a
}

// Folder opens a folder.
func Folder(folder fs.FS, limits Limits) (*Archive, error) {
	a, count := &Archive{files: map[string]File{}}, 0
	return a, fs.WalkDir(folder, ".", func(name string, entry fs.DirEntry, err error) error {
		if err != nil || name == "." {
			return err
		}
		if entry.IsDir() && isSystemFile(name) {
			return fs.SkipDir
		}
		if count++; count > maxFiles {
			return errTooMany
		}
		info, err := entry.Info()
		if err != nil {
			return err
		}
		return a.add(name, info.Mode(), info.Size(), func() (io.ReadCloser, error) { return folder.Open(name) }, limits)
	})
}

// isSystemFile reports whether an operating system or an editor, and not the export, put a file there.
func isSystemFile(name string) bool {
	return slices.ContainsFunc(strings.Split(name, "/"), func(part string) bool {
		return part == "__MACOSX" || (part != "." && strings.HasPrefix(part, ".")) || strings.HasPrefix(part, "~$") || strings.EqualFold(part, "Thumbs.db")
	})
}

func (a *Archive) add(name string, mode fs.FileMode, size int64, open func() (io.ReadCloser, error), limits Limits) error {
	key := strings.ToLower(path.Base(name))
	switch earlier, repeated := a.files[key]; {
	case slices.Contains(strings.Split(name, "/"), "..") || strings.HasPrefix(name, "/") || strings.Contains(name, ":/"):
		return roster.Faultf(name, 0, "its name leads outside the export's folder")
	case strings.Count(strings.TrimSuffix(name, "/"), "/") > maxDepth:
		return roster.Faultf(name, 0, "it is over the limit of %d nested folders", maxDepth)
	case mode.IsDir() || isSystemFile(name):
		return nil
	case !mode.IsRegular():
		return roster.Faultf(name, 0, "it is a link or a device, and not a file")
	case path.Ext(key) == ".zip":
		return roster.Faultf(name, 0, "it is a zip within the export; send the inner one itself")
	case repeated:
		return roster.Faultf(name, 0, "the export has this file twice, the other as %s", earlier.Name)
	}
	if a.size += size; a.size > limits.Unpacked {
		return roster.Faultf("", 0, "unpacked, it is over the limit of %d MiB", limits.Unpacked>>20)
	}
	a.files[key] = File{Name: path.Base(name), Size: size, open: open, a: a}
	return nil
}

// Size returns the total size of the files, unpacked.
func (a *Archive) Size() int64 { return a.size }

// File returns the file with a name, in any case and any folder.
func (a *Archive) File(name string) (File, bool) {
	f, ok := a.files[strings.ToLower(path.Base(strings.ReplaceAll(name, `\`, "/")))]
	return f, ok
}

// Files returns, sorted, the files whose names have an ending. The ending must be in lower case.
func (a *Archive) Files(ending string) (files []File) {
	for _, key := range slices.Sorted(maps.Keys(a.files)) {
		if strings.HasSuffix(key, ending) {
			files = append(files, a.files[key])
		}
	}
	return files
}

// Raw returns the file's bytes.
func (f File) Raw() (io.ReadCloser, error) { return f.open() }

// Fault turns an error in reading the file into a [*roster.Fault], unless a store is down.
func (f File) Fault(line int, err error) error {
	if err == nil || errors.Is(err, refusal.Unavailable) {
		return err
	}
	return roster.Faultf(f.Name, line, "%v", err)
}
