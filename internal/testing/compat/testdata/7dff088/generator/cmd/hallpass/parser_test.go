package main

import (
	"context"

	"github.com/alecthomas/kong"

	"github.com/hallpass-sso/hallpass/internal/server"
)

// newParser repeats the options that this release gives its parser inside run.
func newParser(context.Context) *kong.Kong {
	return kong.Must(&commands{},
		kong.Name("hallpass"),
		kong.DefaultEnvars("HALLPASS"),
		kong.Vars{"idle": server.DefaultSessionIdle.String(), "max": server.DefaultSessionMax.String()},
	)
}
