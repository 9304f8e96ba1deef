package main

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"

	"github.com/hallpass-sso/hallpass/internal/platform/field"
	"github.com/hallpass-sso/hallpass/internal/server"
	"github.com/hallpass-sso/hallpass/internal/server/demo"
)

type demoCommand struct {
	Listen string `default:"127.0.0.1:8080" placeholder:"HOST:PORT" help:"Where to listen, on loopback (default: ${default})."`
}

func (c *demoCommand) Validate() error {
	if host, _, err := net.SplitHostPort(c.Listen); err != nil || !field.Loopback(host) {
		return errors.New("anyone can sign in to the demo, so --listen must be a loopback address such as 127.0.0.1:8080")
	}
	return nil
}

func (c *demoCommand) Run(ctx context.Context, log *slog.Logger) error {
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", c.Listen)
	if err != nil {
		return fmt.Errorf("%w; choose another port with --listen", err)
	}
	defer listener.Close()
	d, err := demo.Open(ctx, server.Address(c.Listen, listener), log)
	if err != nil {
		return err
	}
	fmt.Printf("The Hallpass demo is running, and keeps nothing once you press Ctrl-C. Open\n\n    %s\n\n", d.URL)
	return errors.Join(d.Run(ctx, listener, log), d.Close())
}
