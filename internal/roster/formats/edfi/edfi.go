// Package edfi reads the roster from Ed-Fi interchange files and their control file.
package edfi

import (
	"bufio"
	"crypto/md5" //nolint:gosec // the control file has these checksums
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/hallpass-sso/hallpass/internal/platform/refusal"
	"github.com/hallpass-sso/hallpass/internal/platform/text"
	"github.com/hallpass-sso/hallpass/internal/roster"
	"github.com/hallpass-sso/hallpass/internal/roster/archive"
	"github.com/hallpass-sso/hallpass/internal/roster/imports"
)

const maxControl = 1 << 20

// Format returns the Ed-Fi format.
func Format() imports.Format {
	return imports.Format{Name: "edfi", Expects: "an Ed-Fi control file (.ctl)", Recognizes: recognizes, Read: read}
}

// recognizes goes by the control file, which is the export's manifest. Interchanges without one
// are a near miss.
func recognizes(a *archive.Archive) (bool, error) {
	if len(a.Files(".ctl")) > 0 {
		return true, nil
	}
	for _, f := range a.Files(".xml") {
		missing := controlFileCount(0)
		err := records(f, 0, func(string) bool { return true }, func(*node, int) error { return missing })
		if errors.Is(err, missing) || errors.Is(err, refusal.Unavailable) {
			return false, err
		}
	}
	return false, nil
}

func controlFileCount(n int) error {
	return roster.Faultf("", 0, "an Ed-Fi export needs one control file (.ctl), and this has %d", n)
}

// read writes an export to w. A record may come before what it refers to, in the same file or
// another, so the files are read once for each stage that they have records of.
func read(a *archive.Archive, _ imports.Options, w *roster.Writer) error {
	files, err := readControl(a, w)
	if err != nil {
		return err
	}
	stages := make([]map[stage]bool, len(files))
	remarks := &remarks{}
	var organizations []roster.Row
	for i, f := range files {
		stages[i] = map[stage]bool{}
		err := records(f, 0.5, func(name string) bool {
			kind, known := kinds[name]
			if !known {
				w.Skip(name)
			} else if kind.stage != stageOrganizations {
				stages[i][kind.stage] = true
			}
			return known && kind.stage == stageOrganizations && len(organizations) <= roster.MaxOrganizations
		}, func(n *node, line int) error {
			organizations = append(organizations, rowOf(w, remarks, f, n, line))
			return nil
		})
		if err != nil {
			return err
		}
	}
	if err := w.PutOrganizations(organizations); err != nil {
		return err
	}
	for current := stageOrganizations + 1; current <= stageLinks; current++ {
		for i, f := range files {
			if !stages[i][current] {
				continue
			}
			err := records(f, 0.5/float64(len(stages[i])), func(name string) bool { return kinds[name].stage == current },
				func(n *node, line int) error { return w.Put(rowOf(w, remarks, f, n, line)) })
			if err != nil {
				return err
			}
		}
	}
	remarks.report(w)
	return nil
}

func rowOf(w *roster.Writer, remarks *remarks, f archive.File, n *node, line int) roster.Row {
	r := &record{node: n, file: f.Name, line: line, remarks: remarks, tenant: w.Root.Tenant, fields: n.fields()}
	e := kinds[n.name].read(r)
	if e.General = r.fields; e.Kind.IsPerson() || e.Kind.IsLink() {
		e.General, e.Restricted = splitRestricted(r.fields)
	}
	return roster.Row{File: f.Name, Line: line, Feed: "edfi", Entries: []roster.Entry{e}, Labels: r.labels, Problem: r.problem}
}

// readControl returns the files that the control file lists, and checks their checksums.
func readControl(a *archive.Archive, w *roster.Writer) (files []archive.File, err error) {
	controls := a.Files(".ctl")
	if len(controls) != 1 {
		return nil, controlFileCount(len(controls))
	}
	control := controls[0]
	r, err := control.Text(1)
	if err != nil {
		return nil, err
	}
	defer r.Close()
	listed, purge := map[string]bool{}, false
	lines := bufio.NewScanner(&text.Bounded{R: r, Limit: maxControl})
	for number := 1; lines.Scan(); number++ {
		switch line := strings.TrimSpace(lines.Text()); {
		case line == "" || strings.HasPrefix(line, "#"):
		case strings.EqualFold(line, "@dry-run"):
			w.DryRun = w.DryRun || !w.Accepted
		case strings.EqualFold(line, "@purge"):
			purge = true
		default:
			f, err := readLine(a, line)
			if err != nil {
				return nil, control.Fault(number, err)
			}
			if !listed[f.Name] {
				files, listed[f.Name] = append(files, f), true
			}
		}
	}
	if purge {
		w.Purge()
	} else if len(files) == 0 && lines.Err() == nil {
		return nil, roster.Faultf(control.Name, 0, "it lists no file")
	}
	for _, f := range a.Files("") {
		if !listed[f.Name] && f.Name != control.Name {
			w.Note(roster.Faultf(f.Name, 0, "the control file does not list it, so it was not read"))
		}
	}
	return files, control.Fault(0, lines.Err())
}

func readLine(a *archive.Archive, line string) (archive.File, error) {
	parts := strings.Split(line, ",")
	for i := range parts {
		parts[i] = strings.TrimSpace(parts[i])
	}
	if len(parts) < 3 || len(parts) > 4 || !strings.EqualFold(parts[0], "edfi-xml") {
		return archive.File{}, fmt.Errorf("%q is not edfi-xml,TYPE,FILE[,MD5], @dry-run or @purge", line)
	}
	f, ok := a.File(parts[2])
	if !ok {
		return f, fmt.Errorf("the export has no file %s", parts[2])
	}
	if len(parts) == 3 || parts[3] == "" {
		return f, nil
	}
	r, err := f.Raw()
	if err != nil {
		return f, err
	}
	defer r.Close()
	sum := md5.New() //nolint:gosec // the format's check against damage
	if _, err := io.Copy(sum, r); err != nil {
		return f, fmt.Errorf("%s: %w", f.Name, err)
	}
	if got := hex.EncodeToString(sum.Sum(nil)); !strings.EqualFold(got, parts[3]) {
		return f, fmt.Errorf("the MD5 checksum of %s is %s, and not %s; it is damaged, or was changed after the control file was made", f.Name, got, parts[3])
	}
	return f, nil
}
