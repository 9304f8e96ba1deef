package oneroster

import (
	"errors"
	"slices"
	"strings"

	"github.com/hallpass-sso/hallpass/internal/roster"
	"github.com/hallpass-sso/hallpass/internal/roster/archive"
	"github.com/hallpass-sso/hallpass/internal/roster/formats/csvfile"
	"github.com/hallpass-sso/hallpass/internal/roster/imports"
)

const manifestFile = "manifest.csv"

var (
	manifestLayout = csvfile.Layout{Key: "propertyName"}
	manifestModes  = map[string]imports.Mode{"bulk": imports.Full, "delta": imports.Delta}
)

func (r *reader) readManifest() error {
	if f, ok := r.Archive.File(manifestFile); ok {
		return r.Read(f, manifestLayout, "", r.manifestRow)
	}
	return nil
}

func (r *reader) manifestRow(rec *csvfile.Row) error {
	name, isFile := strings.CutPrefix(strings.ToLower(rec.Get("propertyName")), "file.")
	mode := strings.ToLower(rec.Get("value"))
	_, there := r.Archive.File(name + ".csv")
	switch {
	case !isFile || mode == "":
	case mode != "absent" && manifestModes[mode] == "":
		return roster.Faultf(rec.Table.Name, rec.Line, "%q is not absent, bulk or delta", mode)
	case !slices.ContainsFunc(sheets, func(s sheet) bool { return strings.EqualFold(s.name, name) }):
	case mode != "absent" && !there:
		return roster.Faultf(rec.Table.Name, rec.Line, "it says %s, but the export has no %s.csv", mode, name)
	default:
		r.modes[name] = mode
	}
	return nil
}

// file returns a sheet's file, and whether to read it: the manifest may mark it absent.
func (r *reader) file(name string) (archive.File, bool) {
	f, ok := r.Archive.File(name + ".csv")
	return f, ok && r.modes[strings.ToLower(name)] != "absent"
}

// markFullFiles goes by the importer's choice, or else the manifest, or else a guess.
func (r *reader) markFullFiles() (err error) {
	guessed := map[imports.Mode][]string{}
	for _, s := range sheets[1:] {
		f, ok := r.file(s.name)
		if !ok {
			continue
		}
		mode := r.Options.Mode
		if mode == "" {
			mode = manifestModes[r.modes[strings.ToLower(s.name)]]
		}
		if mode == "" {
			if mode, err = guessMode(f); err != nil {
				return err
			}
			guessed[mode] = append(guessed[mode], f.Name)
		}
		if mode == imports.Full {
			r.MarkFull(feedOf(s.name), f.Name)
		}
	}
	if files := guessed[imports.Full]; files != nil {
		r.Note(roster.Faultf("", 0, "read as full, since no manifest says and no row has a status: %s. What they no longer list is removed; "+
			"if that is wrong, choose delta (--mode delta)", strings.Join(files, ", ")))
	}
	if files := guessed[imports.Delta]; files != nil {
		r.Note(roster.Faultf("", 0, "read as a delta, since no manifest says and rows have a status: %s. What they no longer list stays; "+
			"if that is wrong, choose full (--mode full), or send a manifest that says bulk", strings.Join(files, ", ")))
	}
	return nil
}

var errHasStatus = errors.New("a row has a status")

// guessMode follows the standard, in which only a delta's rows have a status.
func guessMode(f archive.File) (imports.Mode, error) {
	err := layout.Scan(f, func(rec *csvfile.Row) error {
		if rec.Get("status") != "" {
			return errHasStatus
		}
		return nil
	})
	if errors.Is(err, errHasStatus) {
		return imports.Delta, nil
	}
	return imports.Full, err
}

func isActive(rec *csvfile.Row) bool {
	status := rec.Get("status")
	return status == "" || strings.EqualFold(status, "active")
}
