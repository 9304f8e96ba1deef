package sftp

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"os"
	"path"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/pkg/sftp"

	"github.com/hallpass-sso/hallpass/internal/admin"
	"github.com/hallpass-sso/hallpass/internal/platform/db"
	"github.com/hallpass-sso/hallpass/internal/platform/refusal"
	"github.com/hallpass-sso/hallpass/internal/roster"
	"github.com/hallpass-sso/hallpass/internal/roster/imports"
)

const (
	maxListed    = 200
	reportSuffix = ".report.txt"
	maxOpen      = 4
)

// Clients such as WinSCP write under one of these endings, and rename the file once it is whole.
var temporarySuffixes = []string{".filepart", ".part", ".tmp"}

// folder is one session's view of its account's uploads.
type folder struct {
	*Server
	ctx     context.Context //nolint:containedctx // an upload outlives the request that opens it
	account Account

	mu          sync.Mutex
	unsubmitted map[string]*imports.Upload // being written, or waiting to be renamed
}

// nameOf returns a file's name, and refuses any path that is not directly in the folder.
func nameOf(p string) (string, error) {
	if path.Dir(p) != "/" {
		return "", os.ErrNotExist
	}
	return path.Base(p), nil
}

// clientError returns an error as the client may see it, and logs the details under a reference.
func (f *folder) clientError(err error) error {
	if _, ok := errors.AsType[*roster.Fault](err); ok || err == nil || errors.Is(err, os.ErrNotExist) {
		return err
	}
	r := refusal.From(err)
	return fmt.Errorf("%s (reference %s)", r.Message(), f.Refusals.Record(f.ctx, r))
}

type file struct {
	name    string
	size    int64
	changed time.Time
	report  string // the id of the import whose report it is
}

func (f file) Name() string       { return f.name }
func (f file) Size() int64        { return f.size }
func (f file) ModTime() time.Time { return f.changed }
func (f file) IsDir() bool        { return f.name == "/" }
func (file) Sys() any             { return nil }

func (f file) Mode() fs.FileMode {
	if f.IsDir() {
		return fs.ModeDir | 0o700
	}
	return 0o600
}

// files returns the latest upload under each name, and its report once it has run.
func (f *folder) files(actor *admin.Actor) (files []file, err error) {
	page, err := actor.Imports(f.ctx, true, db.Query{Limit: maxListed})
	for _, i := range page.Items {
		if slices.ContainsFunc(files, func(f file) bool { return f.name == i.Name }) {
			continue
		}
		if files = append(files, file{name: i.Name, size: i.Size, changed: i.Created}); !i.Finished.IsZero() {
			files = append(files, file{name: i.Name + reportSuffix, changed: i.Finished, report: i.ID})
		}
	}
	f.mu.Lock()
	defer f.mu.Unlock()
	for name, u := range f.unsubmitted {
		files = slices.Insert(files, 0, file{name: name, size: u.Written(), changed: u.Created})
	}
	return files, err
}

func (f *folder) reportText(actor *admin.Actor, id string) (string, error) {
	d, err := actor.Import(f.ctx, id)
	text := fmt.Sprintf("%s, sent %s: %s.\n%s", d.Name, d.Created.UTC().Format(time.RFC3339), d.State, d.Report.Text())
	if d.Confirmable {
		text += "Confirm it at " + f.Site.URL("/admin/imports/"+id) + "\n"
	}
	return text, err
}

// find returns the files that a path means: all of them for the folder itself.
func (f *folder) find(p string) (actor *admin.Actor, found []file, err error) {
	if actor, err = f.actor(f.ctx, f.account); err == nil {
		found, err = f.files(actor)
	}
	if err != nil || p == "/" {
		return actor, found, err
	}
	i := slices.IndexFunc(found, func(f file) bool { return "/"+f.name == p })
	if i < 0 {
		return nil, nil, os.ErrNotExist
	}
	return actor, found[i : i+1], nil
}

type listing []fs.FileInfo

func (l listing) ListAt(into []fs.FileInfo, offset int64) (int, error) {
	if offset >= int64(len(l)) {
		return 0, io.EOF
	}
	return copy(into, l[offset:]), nil
}

func (f *folder) Filelist(r *sftp.Request) (sftp.ListerAt, error) {
	if r.Method != "List" && r.Filepath == "/" {
		return listing{file{name: "/", changed: f.Clock.Now()}}, nil
	}
	actor, found, err := f.find(r.Filepath)
	var all listing
	for _, one := range found {
		if one.report != "" && err == nil {
			var text string
			text, err = f.reportText(actor, one.report)
			one.size = int64(len(text))
		}
		all = append(all, one)
	}
	return all, f.clientError(err)
}

func (f *folder) Fileread(r *sftp.Request) (io.ReaderAt, error) {
	actor, found, err := f.find(r.Filepath)
	if err != nil {
		return nil, f.clientError(err)
	}
	if r.Filepath == "/" || found[0].report == "" {
		return nil, sftp.ErrSSHFxPermissionDenied // an upload is deleted once it has run
	}
	text, err := f.reportText(actor, found[0].report)
	return strings.NewReader(text), f.clientError(err)
}

func isZip(name string) bool { return strings.EqualFold(path.Ext(name), ".zip") }

func (f *folder) Filewrite(r *sftp.Request) (io.WriterAt, error) {
	name, err := nameOf(r.Filepath)
	if err != nil {
		return nil, err
	}
	actor, err := f.actor(f.ctx, f.account)
	if err != nil {
		return nil, f.clientError(err)
	}
	f.mu.Lock()
	defer f.mu.Unlock()
	switch {
	case !isZip(name) && !slices.Contains(temporarySuffixes, path.Ext(name)):
		return nil, errors.New("send the export as one file whose name ends in .zip")
	case f.unsubmitted[name] != nil || len(f.unsubmitted) >= maxOpen:
		return nil, errors.New("finish the uploads that are under way first")
	}
	upload, err := actor.BeginUpload(f.ctx, name, imports.Options{})
	if err != nil {
		return nil, f.clientError(err)
	}
	f.unsubmitted[name] = upload
	return &transfer{folder: f, upload: upload, name: name}, nil
}

type transfer struct {
	*folder
	upload *imports.Upload
	name   string
	failed atomic.Bool
}

func (t *transfer) WriteAt(p []byte, offset int64) (int, error) {
	n, err := t.upload.WriteAt(p, offset)
	if err != nil {
		t.failed.Store(true)
	}
	return n, t.clientError(err)
}

// TransferError is called if the connection breaks, before Close.
func (t *transfer) TransferError(error) { t.failed.Store(true) }

func (t *transfer) Close() error {
	switch {
	case t.failed.Load():
		t.drop(t.name)
		return errors.New("the upload is not whole, and was dropped")
	case !isZip(t.name):
		return nil
	}
	return t.submit(t.name, t.name)
}

func (f *folder) submit(name, as string) error {
	f.mu.Lock()
	upload := f.unsubmitted[name]
	f.mu.Unlock()
	if upload == nil {
		return os.ErrNotExist
	}
	defer f.drop(name)
	if _, err := f.actor(f.ctx, f.account); err != nil {
		return f.clientError(err)
	}
	upload.Name = as
	return f.clientError(upload.Submit())
}

func (f *folder) drop(name string) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if upload := f.unsubmitted[name]; upload != nil {
		upload.Discard()
		delete(f.unsubmitted, name)
	}
}

func (f *folder) dropAll() {
	for name := range maps.Clone(f.unsubmitted) {
		f.drop(name)
	}
}

// Filecmd submits an upload that is renamed to a zip. Clients also set times, and remove a file
// before they replace it, so those succeed without touching any submitted upload.
func (f *folder) Filecmd(r *sftp.Request) error {
	name, err := nameOf(r.Filepath)
	target, targetErr := nameOf(r.Target)
	switch {
	case err != nil || r.Method == "Setstat":
		return err
	case r.Method == "Remove":
		f.drop(name)
		return nil
	case r.Method == "Rename" && targetErr == nil && isZip(target):
		return f.submit(name, target)
	}
	return sftp.ErrSSHFxPermissionDenied
}
