package main

import (
	"context"
	"os"

	"github.com/hallpass-sso/hallpass/internal/admin/setup"
)

type exportCommand struct{ storageFlags }

func (c *exportCommand) Run(ctx context.Context) error {
	service, err := c.openExisting(ctx)
	if err != nil {
		return err
	}
	defer service.Close()
	file, err := setup.Export(ctx, service)
	if err == nil {
		_, err = os.Stdout.Write(file)
	}
	return err
}
