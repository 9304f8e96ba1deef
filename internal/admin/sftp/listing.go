package sftp

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"path"
	"slices"
	"time"

	"github.com/pkg/sftp"

	"github.com/hallpass-sso/hallpass/internal/admin"
	"github.com/hallpass-sso/hallpass/internal/roster/imports"
)

const (
	// maxListed is how many of an account's latest imports are shown.
	maxListed    = 200
	reportSuffix = ".report.txt"
)

// entry is a file or a folder, as a client sees it.
type entry struct {
	path    string
	size    int64
	changed time.Time
	folder  bool
	report  string // the id of the import whose report it is
}

func (e entry) Name() string       { return path.Base(e.path) }
func (e entry) Size() int64        { return e.size }
func (e entry) ModTime() time.Time { return e.changed }
func (e entry) IsDir() bool        { return e.folder }
func (entry) Sys() any             { return nil }

func (e entry) Mode() fs.FileMode {
	if e.folder {
		return fs.ModeDir | 0o700
	}
	return 0o600
}

// entries returns all that the account sees, by path.
func (f *files) entries() (*admin.Actor, map[string]entry, error) {
	actor, inbox, err := f.inbox()
	if err != nil {
		return nil, nil, err
	}
	// In this order, files that are being gathered are seen as waiting, as submitted or as both.
	waiting, waitingErr := inbox.Waiting(f.ctx)
	submitted, submittedErr := inbox.Submitted(f.ctx, maxListed)
	folders, foldersErr := inbox.Folders(f.ctx)

	// A report is shown only for the latest that was sent, so a job that waits for one never
	// fetches last night's.
	all := map[string]entry{}
	add := func(e entry) { all[e.path] = e }
	for _, i := range slices.Backward(submitted) {
		add(entry{path: i.Name, size: i.Size, changed: i.Created})
		if delete(all, i.Name+reportSuffix); !i.Finished.IsZero() {
			add(entry{path: i.Name + reportSuffix, changed: i.Finished, report: i.ID})
		}
	}
	for _, i := range waiting {
		add(entry{path: i.Name, size: i.Size, changed: i.Created})
		if imports.IsLoose(i.Name) {
			delete(all, path.Join(path.Dir(i.Name), imports.GatheredName+reportSuffix))
		}
	}
	f.mu.Lock()
	defer f.mu.Unlock()
	for name, a := range f.arriving {
		add(entry{path: name, size: a.Written(), changed: a.Created})
	}
	for _, folder := range append(folders, imports.Folder{Path: ".", Touched: f.Clock.Now()}) {
		add(entry{path: folder.Path, changed: folder.Touched, folder: true})
	}
	return actor, all, errors.Join(waitingErr, submittedErr, foldersErr)
}

func (f *files) reportText(actor *admin.Actor, id string) (string, error) {
	d, err := actor.Import(f.ctx, id)
	text := fmt.Sprintf("%s, sent %s: %s.\n%s", d.Name, d.Created.UTC().Format(time.RFC3339), d.State, d.Report.Text())
	if d.Confirmable {
		text += "Confirm it at " + f.Site.URL("/admin/imports/"+id) + "\n"
	}
	return text, err
}

type listing []fs.FileInfo

func (l listing) ListAt(into []fs.FileInfo, offset int64) (int, error) {
	if offset >= int64(len(l)) {
		return 0, io.EOF
	}
	return copy(into, l[offset:]), nil
}

// Filelist answers with what is in a folder, or for a stat with the one entry.
func (f *files) Filelist(r *sftp.Request) (sftp.ListerAt, error) {
	actor, all, err := f.entries()
	if err != nil {
		return nil, f.clientError(err)
	}
	name := inboxPath(r.Filepath)
	if _, found := all[name]; !found {
		return nil, fs.ErrNotExist
	}
	paths := []string{name}
	if r.Method == "List" && all[name].folder {
		paths = slices.DeleteFunc(slices.Sorted(maps.Keys(all)), func(p string) bool { return p == name || path.Dir(p) != name })
	}
	var found listing
	for _, p := range paths {
		e := all[p]
		if e.report != "" {
			text, err := f.reportText(actor, e.report)
			if err != nil {
				return nil, f.clientError(err)
			}
			e.size = int64(len(text))
		}
		found = append(found, e)
	}
	return found, nil
}
