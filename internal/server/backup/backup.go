// Package backup writes a deployment's data to one file, and reads it back.
//
// The file is a zip of the two SQLite databases that an embedded deployment would have, whichever
// kind it was made from. So a later release opens it through its ordinary migrations.
package backup

import (
	"archive/zip"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/hallpass-sso/hallpass/certs"
	"github.com/hallpass-sso/hallpass/internal/platform/db"
	"github.com/hallpass-sso/hallpass/internal/server"
)

var files = []string{"hallpass.db", "roster.db"}

// transfer copies the roster first. It refers to organizations, which are stored before it is, and
// until the main database is there a restore can simply be run again.
func transfer(ctx context.Context, from, to *server.Stores) error {
	if err := db.Copy(ctx, from.Roster.DB(), to.Roster.DB()); err != nil {
		return err
	}
	return db.Copy(ctx, from.DB, to.DB)
}

// Write creates a backup in a new file. The server may be running.
func Write(ctx context.Context, from *server.Stores, name string) error {
	if _, err := os.Lstat(name); !errors.Is(err, fs.ErrNotExist) {
		return cmp.Or(err, fmt.Errorf("%s exists, and a backup replaces no file", name))
	}
	dir, err := os.MkdirTemp(filepath.Dir(name), ".hallpass-backup")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	copied, err := server.OpenStores(ctx, server.Storage{Dir: dir}, from.Clock)
	if err != nil {
		return err
	}
	packed := filepath.Join(dir, "packed")
	if err := errors.Join(transfer(ctx, from, copied), copied.Close()); err != nil {
		return err
	}
	if err := pack(dir, packed); err != nil {
		return err
	}
	return os.Rename(packed, name)
}

func pack(dir, name string) error {
	out, err := os.OpenFile(name, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if err != nil {
		return err
	}
	z := zip.NewWriter(out)
	for _, file := range files {
		w, err := z.Create(file)
		if err == nil {
			err = copyFile(w, os.DirFS(dir), file)
		}
		if err != nil {
			return errors.Join(err, out.Close())
		}
	}
	return errors.Join(z.Close(), out.Sync(), out.Close())
}

func copyFile(w io.Writer, from fs.FS, name string) error {
	in, err := from.Open(name)
	if err != nil {
		return err
	}
	defer in.Close()
	_, err = io.Copy(w, in)
	return err
}

func unpack(name, dir string) error {
	z, err := zip.OpenReader(name)
	if err != nil {
		return err
	}
	defer z.Close()
	for _, file := range files {
		out, err := os.Create(filepath.Join(dir, file))
		if err == nil {
			err = errors.Join(copyFile(out, z, file), out.Close())
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// Restore fills empty stores from a backup, after checking that their master key opens its keys.
func Restore(ctx context.Context, name string, to *server.Stores) error {
	hasKeys, keysErr := to.HasKeys(ctx)
	rows, err := db.One(ctx, to.DB, db.Value[int], `SELECT (SELECT count(*) FROM audit) + (SELECT count(*) FROM tenants)`)
	if err = cmp.Or(keysErr, err); err != nil || hasKeys || rows > 0 {
		return cmp.Or(err, errors.New("the database is not empty; restore into a new data folder or database, before a server first starts on it"))
	}
	dir, err := os.MkdirTemp("", "hallpass-restore")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	if err := unpack(name, dir); err != nil {
		return fmt.Errorf("%s is damaged, or no backup: %w", name, err)
	}
	from, err := server.OpenStores(ctx, server.Storage{Dir: dir}, to.Clock)
	if err != nil {
		return err
	}
	defer from.Close()
	if _, err := certs.Open(ctx, certs.Config{DB: from.DB, Clock: to.Clock, Dir: to.Where.Dir, MasterKey: to.Where.MasterKey}); err != nil {
		return fmt.Errorf("the backup needs the master key that it was made under, as master.key in %s or by --master-key: %w", to.Where.Dir, err)
	}
	return transfer(ctx, from, to)
}
