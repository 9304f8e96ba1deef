package sftp

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"path"
	"slices"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/pkg/sftp"

	"github.com/hallpass-sso/hallpass/internal/admin"
	"github.com/hallpass-sso/hallpass/internal/platform/refusal"
	"github.com/hallpass-sso/hallpass/internal/roster"
	"github.com/hallpass-sso/hallpass/internal/roster/imports"
)

// maxOpen is how many files one session may be sending at once.
const maxOpen = 16

// files answers one session's requests from its account's inbox.
type files struct {
	*Server
	ctx     context.Context //nolint:containedctx // an upload outlives the request that opens it
	account Account

	mu       sync.Mutex
	arriving map[string]*imports.Arrival
}

// inboxPath turns a client's path into an inbox's. None leads outside.
func inboxPath(p string) string { return path.Join(".", path.Clean("/"+p)) }

// inbox looks at the account again, so that a connection does not outlast its rights.
func (f *files) inbox() (*admin.Actor, imports.Inbox, error) {
	actor, err := f.actor(f.ctx, f.account)
	if err != nil {
		return nil, imports.Inbox{}, err
	}
	inbox, err := actor.Inbox()
	return actor, inbox, err
}

// clientError returns an error as the client may see it, and logs the details under a reference.
func (f *files) clientError(err error) error {
	if _, ok := errors.AsType[*roster.Fault](err); ok || err == nil || errors.Is(err, fs.ErrNotExist) {
		return err
	}
	if errors.Is(err, fs.ErrPermission) {
		return sftp.ErrSSHFxPermissionDenied
	}
	r := refusal.From(err)
	return fmt.Errorf("%s (reference %s)", r.Message(), f.Refusals.Record(f.ctx, r))
}

func (f *files) Fileread(r *sftp.Request) (io.ReaderAt, error) {
	actor, all, err := f.entries()
	if err != nil {
		return nil, f.clientError(err)
	}
	switch e, found := all[inboxPath(r.Filepath)]; {
	case !found:
		return nil, fs.ErrNotExist
	case e.report == "":
		return nil, sftp.ErrSSHFxPermissionDenied // an export can be sent, and never fetched
	default:
		text, err := f.reportText(actor, e.report)
		return strings.NewReader(text), f.clientError(err)
	}
}

func (f *files) Filewrite(r *sftp.Request) (io.WriterAt, error) {
	name := inboxPath(r.Filepath)
	_, inbox, err := f.inbox()
	if err != nil {
		return nil, f.clientError(err)
	}
	f.mu.Lock()
	defer f.mu.Unlock()
	switch {
	case name == ".":
		return nil, sftp.ErrSSHFxPermissionDenied
	case f.arriving[name] != nil || len(f.arriving) >= maxOpen:
		return nil, errors.New("finish the uploads that are under way first")
	}
	if r.Pflags().Append {
		if err := f.refuseAppend(inbox, name); err != nil {
			return nil, f.clientError(err)
		}
	}
	arrival, err := inbox.Receive(f.ctx, name)
	if err != nil {
		return nil, f.clientError(err)
	}
	f.arriving[name] = arrival
	return &transfer{files: f, arrival: arrival, replaces: r.Pflags().Trunc}, nil
}

// refuseAppend refuses to add to a file that waits, and drops it, since it was only a first part.
func (f *files) refuseAppend(inbox imports.Inbox, name string) error {
	waiting, err := inbox.Waiting(f.ctx)
	if err != nil || !slices.ContainsFunc(waiting, func(i imports.Import) bool { return i.Name == name }) {
		return err
	}
	return cmp.Or(inbox.Remove(f.ctx, name), error(roster.Faultf(name, 0, "a file cannot be added to; send it whole")))
}

// transfer is an open file. The library closes each, even if the connection breaks.
type transfer struct {
	*files
	arrival  *imports.Arrival
	replaces bool // else it may be meant to resume an earlier file
	failed   atomic.Bool
}

func (t *transfer) WriteAt(p []byte, offset int64) (int, error) {
	n, err := t.arrival.WriteAt(p, offset)
	if err != nil {
		t.failed.Store(true)
	}
	return n, t.clientError(err)
}

// TransferError is called if the connection breaks, before Close.
func (t *transfer) TransferError(error) { t.failed.Store(true) }

func (t *transfer) Close() error {
	defer t.arrival.Discard()
	t.mu.Lock()
	delete(t.arriving, t.arrival.Name)
	t.mu.Unlock()
	if t.failed.Load() {
		return errors.New("the upload is not whole, and was dropped")
	}
	_, inbox, err := t.inbox()
	if err != nil {
		return t.clientError(err)
	}
	if err = t.arrival.Finish(); err != nil && !t.replaces {
		err = cmp.Or(inbox.Remove(t.ctx, t.arrival.Name), err)
	}
	return t.clientError(err)
}

// Filecmd lets clients set times and modes, to no effect, and remove a file that is not there, as
// they do before they replace one.
func (f *files) Filecmd(r *sftp.Request) error {
	_, inbox, err := f.inbox()
	if err != nil {
		return f.clientError(err)
	}
	switch name := inboxPath(r.Filepath); r.Method {
	case "Setstat":
	case "Mkdir":
		err = inbox.MakeFolder(f.ctx, name)
	case "Rmdir":
		err = inbox.RemoveFolder(f.ctx, name)
	case "Remove":
		err = inbox.Remove(f.ctx, name)
	case "Rename":
		err = inbox.Rename(f.ctx, name, inboxPath(r.Target))
	default:
		err = fs.ErrPermission
	}
	return f.clientError(err)
}
