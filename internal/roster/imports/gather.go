package imports

import (
	"archive/zip"
	"cmp"
	"compress/flate"
	"context"
	"errors"
	"io"
	"maps"
	"path"
	"slices"
	"strings"
	"time"

	"github.com/hallpass-sso/hallpass/internal/platform/db"
	"github.com/hallpass-sso/hallpass/internal/roster"
)

// GatheredName is the name of the zip into which a folder's loose files are gathered. As a zip they
// are run, held and confirmed like any other upload.
const GatheredName = "loose-files.zip"

const gatherInterval = 15 * time.Second

var errStillArriving = errors.New("the inbox has changed since it went quiet")

// GatherJob is the job of queueing the loose files that have stopped arriving.
type GatherJob struct{}

// Kind implements river.JobArgs.
func (GatherJob) Kind() string { return "import_gather" }

// IsLoose reports whether a path names part of an export. Any other name is taken for a temporary one.
func IsLoose(name string) bool {
	hidden := strings.Contains("/"+name, "/.") || strings.HasPrefix(path.Base(name), "~")
	return !hidden && slices.Contains([]string{".csv", ".xml", ".ctl"}, strings.ToLower(path.Ext(name)))
}

// Gather makes one import of each folder's loose files, in the inboxes that have been quiet for as
// long as their organizations' settings say.
func (s *Service) Gather(ctx context.Context, _ GatherJob) error {
	senders, err := db.All(ctx, s.DB, func(i *Import) []any {
		return []any{&i.Owner, &i.Organization.Tenant, &i.Organization.ID, &i.Author, &i.Via}
	},
		`SELECT DISTINCT owner, tenant, organization, author, via FROM inbox_files JOIN imports ON id = import`)
	for _, sender := range senders {
		err = errors.Join(err, s.Inbox(sender).gather(ctx))
	}
	return err
}

func (in Inbox) gather(ctx context.Context) error {
	// The files are listed before the claim, which shows that none has arrived since.
	waiting, err := in.Waiting(ctx)
	sets := map[string][]Import{}
	for _, i := range waiting {
		if IsLoose(i.Name) {
			sets[path.Dir(i.Name)] = append(sets[path.Dir(i.Name)], i)
		}
	}
	if err != nil || len(sets) == 0 {
		return err
	}
	settings, err := in.s.Settings(ctx, in.sender.Organization)
	if err != nil {
		return err
	}
	claimed := in.s.Clock.Now()
	err = in.claim(ctx, claimed.Add(-settings.Quiet()), claimed)
	for _, folder := range slices.Sorted(maps.Keys(sets)) {
		if err == nil {
			err = in.gatherFolder(ctx, folder, sets[folder], claimed)
		}
	}
	if errors.Is(err, errStillArriving) {
		return nil
	}
	return err
}

// claim marks the inbox as touched at now, if nothing has touched it after quietSince. Other nodes then
// leave it alone for another quiet time, and take over after that if this one has died.
func (in Inbox) claim(ctx context.Context, quietSince, now time.Time) error {
	_, err := db.One(ctx, in.s.DB, db.Value[string], `UPDATE inbox_folders SET touched = $6 WHERE`+inInbox+`AND path = $4 AND touched <= $5 RETURNING path`,
		in.args(top, db.Time(&quietSince), db.Time(&now))...)
	if errors.Is(err, db.ErrNotFound) {
		return errStillArriving
	}
	return err
}

func (in Inbox) gatherFolder(ctx context.Context, folder string, files []Import, claimed time.Time) error {
	upload, err := in.s.begin(ctx, in.named(path.Join(folder, GatheredName)))
	if err != nil {
		return err
	}
	defer upload.Discard()
	packErr := upload.pack(files)
	return in.s.DB.Transact(ctx, func(ctx context.Context) error {
		if err := in.claim(ctx, claimed, claimed); err != nil {
			return err
		}
		for _, f := range files {
			_, err := db.One(ctx, in.s.DB, db.Value[string], `DELETE FROM imports WHERE id = $1 AND name = $2 RETURNING id`, f.ID, f.Name)
			if errors.Is(err, db.ErrNotFound) {
				return errStillArriving
			} else if err != nil {
				return err
			}
		}
		if fault, ok := errors.AsType[*roster.Fault](packErr); ok {
			upload.State = Refused
			return in.s.finish(ctx, upload.Import, roster.Refusal(fault))
		}
		if err := cmp.Or(packErr, upload.flush(ctx)); err != nil {
			return err
		}
		return in.place(ctx, upload.Import, upload.Name)
	})
}

// pack writes a zip of stored uploads into u.
func (u *Upload) pack(files []Import) error {
	z := zip.NewWriter(io.NewOffsetWriter(u, 0))
	z.RegisterCompressor(zip.Deflate, func(w io.Writer) (io.WriteCloser, error) { return flate.NewWriter(w, flate.BestSpeed) })
	for _, f := range files {
		w, err := z.Create(path.Base(f.Name))
		if err != nil {
			return err
		}
		stored := &uploadReader{s: u.s, ctx: u.ctx, keys: u.keys, id: f.ID, size: f.Size}
		if _, err := io.Copy(w, io.NewSectionReader(stored, 0, f.Size)); err != nil {
			return err
		}
	}
	return z.Close()
}
