package main

import (
	"context"
	"os"

	"github.com/hallpass-sso/hallpass/internal/admin/setup"
)

type exportCommand struct{ storageFlags }

func (c *exportCommand) Run(ctx context.Context) error {
	stores, err := c.openExisting(ctx)
	if err != nil {
		return err
	}
	defer stores.Close()
	file, err := setup.Export(ctx, stores.AdminForCommand(nil))
	if err == nil {
		_, err = os.Stdout.Write(file)
	}
	return err
}
