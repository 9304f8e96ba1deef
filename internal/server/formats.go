package server

import (
	"github.com/hallpass-sso/hallpass/internal/in/watermark"
	"github.com/hallpass-sso/hallpass/internal/roster/formats/edfi"
	"github.com/hallpass-sso/hallpass/internal/roster/formats/oneroster"
	"github.com/hallpass-sso/hallpass/internal/roster/imports"
)

// rosterFormats lists the formats that can be imported. The first that recognizes an export reads it.
func rosterFormats() []imports.Format {
	return []imports.Format{
		edfi.Format(),
		oneroster.Format(),
		watermark.Format(),
	}
}
