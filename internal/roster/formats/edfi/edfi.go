// Package edfi reads the roster from Ed-Fi interchange files: those of version 1, as SLI took
// them in 2012 with a control file, and those of versions 3 to 5.
//
// A record of a later version is first translated into version 1's names, so that both
// generations are converted by the same code and stored under the same field names.
package edfi

import (
	"cmp"
	"errors"
	"strings"

	"github.com/hallpass-sso/hallpass/internal/platform/refusal"
	"github.com/hallpass-sso/hallpass/internal/roster"
	"github.com/hallpass-sso/hallpass/internal/roster/archive"
	"github.com/hallpass-sso/hallpass/internal/roster/imports"
)

// Format returns the Ed-Fi format.
func Format() imports.Format {
	return imports.Format{Name: "edfi", Expects: "an Ed-Fi interchange (.xml)", Recognizes: recognizes, Read: read}
}

// recognizes goes by the control file, or by the namespace of a version that needs none. Other
// interchanges are a near miss, and so is an export of XML files that cannot be read.
func recognizes(a *archive.Archive) (bool, error) {
	if len(a.Files(".ctl")) > 0 {
		return true, nil
	}
	var nearMiss error
	for _, f := range a.Files(".xml") {
		root, err := rootOf(f)
		if errors.Is(err, refusal.Unavailable) {
			return false, err
		}
		if err != nil && len(a.Files(".xml")) == len(a.Files("")) {
			nearMiss = cmp.Or(nearMiss, err)
		}
		if err != nil || !isInterchange(root) {
			continue
		}
		if _, err = versionOf(f, root, false); err == nil {
			return true, nil
		}
		nearMiss = cmp.Or(nearMiss, err)
	}
	return false, nearMiss
}

// read writes an export to w. A record may come before what it refers to, in the same file or
// another, so the files are read once to survey them, and once for each stage that they have records of.
func read(a *archive.Archive, o imports.Options, w *roster.Writer) error {
	x := &export{w: w, teachers: map[string]position{}, details: map[string]*heldDetails{}, unlisted: map[string]bool{}, feeds: map[string]string{}}
	if err := x.open(a); err != nil {
		return err
	}
	for _, f := range x.files {
		if err := x.survey(f); err != nil {
			return err
		}
	}
	x.setMode(o.Mode)
	for current := stageOrganizations; current <= stageLinks; current++ {
		if err := x.readStage(current); err != nil {
			return err
		}
	}
	x.remarks.report(w)
	return nil
}

// open finds the export's interchanges and their version.
func (x *export) open(a *archive.Archive) (err error) {
	files, listed := a.Files(""), len(a.Files(".ctl")) > 0
	if listed {
		if files, x.purge, err = readControl(a, x.w); err != nil {
			return err
		}
	}
	for _, f := range files {
		if !listed && !strings.HasSuffix(strings.ToLower(f.Name), ".xml") {
			x.w.Note(roster.Faultf(f.Name, 0, "its name does not end in .xml, so it was not read"))
		} else if err := x.add(f, listed); err != nil {
			return err
		}
	}
	if !listed && len(x.files) == 0 {
		return roster.Faultf("", 0, "it has no Ed-Fi interchange")
	}
	return nil
}

func (x *export) add(f archive.File, listed bool) error {
	root, err := rootOf(f)
	if err != nil {
		return err
	}
	if !isInterchange(root) {
		fault := roster.Faultf(f.Name, 0, "it is a <%s> document, and not an Ed-Fi interchange", root.Local)
		if listed {
			return fault
		}
		x.w.Note(roster.Faultf(f.Name, 0, "%s, so it was not read", fault.Message))
		return nil
	}
	v, err := versionOf(f, root, listed)
	if err != nil {
		return err
	}
	if len(x.files) > 0 && v != x.version {
		return roster.Faultf(f.Name, 0, "it is in Ed-Fi %d, but %s is in Ed-Fi %d; send each version by itself", v, x.files[0].Name, x.version)
	}
	x.version, x.files = v, append(x.files, &interchange{File: f, stages: map[stage]bool{}, identities: identities{}})
	return nil
}

// setMode tells the writer what to do with entries that the export lacks.
func (x *export) setMode(mode imports.Mode) {
	switch {
	case x.purge && mode == imports.Delta:
		x.purge = false
		x.w.Note(roster.Faultf("", 0, "the mode is delta, so the control file's @purge was ignored"))
	case x.purge:
		x.w.Purge()
	case mode == imports.Full:
		for feed, file := range x.feeds {
			x.w.MarkFull(feed, file)
		}
	case mode == "":
		x.w.Note(roster.Faultf("", 0, "it was read as a delta, so nothing that it lacks is removed; if that is wrong, choose the mode full (--mode full)"))
	}
}
