// Package datadir keeps the files of the data folder usable by the server, whoever makes them.
//
// Each file is for its owner alone, so one that a command leaves under another user shuts the
// server out. SQLite gives its -wal and -shm files the database's owner when it runs as root.
package datadir

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
)

const root = 0

// serverFiles show which user the server runs as. With external stores a folder has only some.
var serverFiles = []string{"hallpass.db", "sessions.db", "master.key"}

type owner struct{ user, group int }

func serverOf(dir string) (owner, bool) {
	for _, name := range serverFiles {
		if o, ok := ownerOf(filepath.Join(dir, name)); ok {
			return o, true
		}
	}
	return owner{}, false
}

// CheckUser refuses a user who is not the server's and, unlike root, cannot give files away.
func CheckUser(dir string, user int) error {
	server, known := serverOf(dir)
	if known && user != root && user != server.user {
		return fmt.Errorf("the data in %s belongs to user %d, who could not use the files that this command would make; run it as that user, or as root", dir, server.user)
	}
	return nil
}

// Create makes a new file, and its folder if need be. A file that root makes goes to the owner of
// the server's files, or before there are any to the owner of the folder.
func Create(path string) (*os.File, error) {
	dir := filepath.Dir(path)
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return nil, fmt.Errorf("making the data folder: %w", err)
	}
	server, known := serverOf(dir)
	if !known {
		server, _ = ownerOf(dir)
	}
	f, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if err != nil || os.Geteuid() != root || server.user == root {
		return f, err
	}
	// In a folder with no data yet, a root that may not give files away is taken for the server.
	if err := f.Chown(server.user, server.group); err != nil && known {
		return nil, errors.Join(err, f.Close(), os.Remove(path))
	}
	return f, nil
}

// Ensure makes an empty file as [Create] does, unless there is one. It never opens a file that
// exists, since closing that would drop the whole process's locks on it.
func Ensure(path string) error {
	f, err := Create(path)
	if errors.Is(err, fs.ErrExist) {
		return nil
	} else if err != nil {
		return err
	}
	return f.Close()
}
