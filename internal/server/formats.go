package server

import (
	"context"

	"github.com/hallpass-sso/hallpass/certs"
	"github.com/hallpass-sso/hallpass/internal/in/watermark"
	"github.com/hallpass-sso/hallpass/internal/roster/formats/apple"
	"github.com/hallpass-sso/hallpass/internal/roster/formats/clever"
	"github.com/hallpass-sso/hallpass/internal/roster/formats/edfi"
	"github.com/hallpass-sso/hallpass/internal/roster/formats/oneroster"
	"github.com/hallpass-sso/hallpass/internal/roster/formats/sds"
	"github.com/hallpass-sso/hallpass/internal/roster/imports"
)

// RosterFormats lists the formats that can be imported. The first that recognizes an export reads it.
func RosterFormats(keys func(context.Context) (*certs.Keyring, error)) []imports.Format {
	return []imports.Format{
		edfi.Format(),
		sds.V2(),
		oneroster.Format(),
		apple.Format(),
		sds.V1(),
		clever.Format(),
		watermark.CSVFormat(keys),
		watermark.Format(),
	}
}
