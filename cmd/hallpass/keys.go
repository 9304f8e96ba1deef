package main

import (
	"context"
	"fmt"
	"time"

	"github.com/hallpass-sso/hallpass/certs"
	"github.com/hallpass-sso/hallpass/internal/admin"
)

type keysCommand struct {
	storageFlags

	Step   certs.Step   `arg:"" default:"list" enum:"list,publish,switch,retire" help:"list; or the steps of a rollover, in order: publish, switch, retire."`
	Use    admin.KeyUse `arg:"" default:"all" enum:"all,saml,oidc" help:"Which keys: all, saml or oidc."`
	Urgent bool         `help:"Take the step before others can have seen the last, as after a leak. Logins may fail."`
}

func (c *keysCommand) Run(ctx context.Context) error {
	stores, err := c.openExisting(ctx)
	if err != nil {
		return err
	}
	defer stores.Close()
	actor, uses := stores.AdminForCommand(nil).CommandLine(nil), admin.KeyUses
	if c.Use != "all" {
		uses = []admin.KeyUse{c.Use}
	}
	if c.Step != "list" {
		if err := actor.RollKeys(ctx, c.Step, c.Urgent, uses...); err != nil {
			return err
		}
	}
	for _, use := range uses {
		r, err := actor.Rollover(ctx, use)
		if err != nil {
			return err
		}
		for _, k := range r.Keys {
			fmt.Printf("%-4s  %-7s  %s  SHA-256 %s\n", use, k.State, k.ID, k.SHA256)
		}
		if r.Due != certs.Publish {
			fmt.Printf("      From %s: hallpass keys %s %s\n", r.SafeFrom.UTC().Format(time.RFC3339), r.Due, use)
		}
	}
	return nil
}
