package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"os"
	"slices"
	"time"

	"github.com/hallpass-sso/hallpass/realms"
)

type samlCommand struct {
	Inspect inspectCommand `cmd:"" help:"Explain a metadata file."`
	Verify  verifyCommand  `cmd:"" help:"Check a saved response, with the code that logins use."`
}

type inspectCommand struct {
	File string `arg:"" help:"The metadata."`
	JSON bool   `help:"Print JSON."`
}

func printJSON[T any](v T) error {
	encoder := json.NewEncoder(os.Stdout)
	encoder.SetIndent("", "  ")
	encoder.SetEscapeHTML(false)
	return encoder.Encode(v)
}

func (c *inspectCommand) Run(ctx context.Context) error {
	doc, err := realms.ReadMetadataFile(ctx, c.File)
	if err == nil && len(doc.IDPs)+len(doc.SPs) == 0 {
		err = errors.New("it describes no SAML 2.0 identity provider or app")
	}
	if err != nil {
		return fmt.Errorf("cannot use %s: %w", c.File, err)
	}
	if c.JSON {
		return printJSON(doc)
	}
	for _, role := range doc.IDPs {
		printRole("Identity provider", role)
	}
	for _, role := range doc.SPs {
		printRole("App (service provider)", role)
	}
	return nil
}

// printRole quotes what the file says, so that no control character reaches the terminal.
func printRole(kind string, role realms.Role) {
	fmt.Printf("%s %q\n", kind, role.EntityID)
	for _, c := range role.SigningCerts {
		fmt.Printf("  Signs with  SHA-256 %s, until %s\n", c.SHA256, c.NotAfter.Format(time.DateOnly))
		if warning := c.Warning(time.Now()); warning != "" {
			fmt.Println("  Warning    ", warning)
		}
	}
	for _, binding := range slices.Sorted(maps.Keys(role.SSO)) {
		fmt.Printf("  Login at    %q by %q\n", role.SSO[binding][0], binding)
	}
	for _, acs := range role.ACS {
		fmt.Printf("  Answers to  %q by %q\n", acs.Location, acs.Binding)
	}
	for _, problem := range role.Problems {
		fmt.Println("  Unusable   ", problem)
	}
}
