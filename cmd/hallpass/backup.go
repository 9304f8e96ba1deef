package main

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/hallpass-sso/hallpass/internal/server/backup"
)

type backupCommand struct {
	storageFlags

	File string `arg:"" help:"The file to make."`
}

func (c *backupCommand) Run(ctx context.Context) error {
	stores, err := c.openExisting(ctx)
	if err != nil {
		return err
	}
	defer stores.Close()
	if err := backup.Write(ctx, stores, c.File); err != nil {
		return err
	}
	fmt.Printf("Wrote %s. It cannot be restored without the master key, which is not in it: keep a copy of that elsewhere.\n", c.File)
	if made, _ := stores.HasKeys(ctx); made {
		if _, err := stores.Keys(ctx); err != nil {
			fmt.Println("Warning: the master key at hand would not restore it:", err)
		}
	}
	if c.LDAP != "" {
		fmt.Println("Nor are the accounts in LDAP in it.")
	}
	return nil
}

type restoreCommand struct {
	storageFlags

	File string `arg:"" help:"The backup."`
}

func (c *restoreCommand) Run(ctx context.Context) error {
	stores, err := openStores(ctx, c.storage())
	if err != nil {
		return err
	}
	defer stores.Close()
	if err := backup.Restore(ctx, c.File, stores); err != nil {
		return err
	}
	fmt.Println("Restored. Sessions are no part of a backup, so everyone signs in again.")
	file := filepath.Join(c.Data, "master.key")
	if inFolder, err := os.ReadFile(file); err == nil && c.MasterKey != "" && strings.TrimSpace(string(inFolder)) != strings.TrimSpace(c.MasterKey) {
		fmt.Printf("Warning: %s holds another key, which does not open this data. Replace it, or give --master-key to every command.\n", file)
	}
	return nil
}
