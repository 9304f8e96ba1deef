package edfi

import (
	"bufio"
	"crypto/md5" //nolint:gosec // the control file has these checksums
	"encoding/hex"
	"fmt"
	"io"
	"strings"

	"github.com/hallpass-sso/hallpass/internal/platform/text"
	"github.com/hallpass-sso/hallpass/internal/roster"
	"github.com/hallpass-sso/hallpass/internal/roster/archive"
)

const maxControl = 1 << 20

func controlFileCount(n int) error {
	return roster.Faultf("", 0, "an Ed-Fi export needs one control file (.ctl), or from version 3 on none, and this has %d", n)
}

// readControl returns the files that the control file lists, and checks their checksums.
func readControl(a *archive.Archive, w *roster.Writer) (files []archive.File, purge bool, err error) {
	controls := a.Files(".ctl")
	if len(controls) != 1 {
		return nil, false, controlFileCount(len(controls))
	}
	control := controls[0]
	r, err := control.Text(1)
	if err != nil {
		return nil, false, err
	}
	defer r.Close()
	listed := map[string]bool{}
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
				return nil, false, control.Fault(number, err)
			}
			if !listed[f.Name] {
				files, listed[f.Name] = append(files, f), true
			}
		}
	}
	if !purge && len(files) == 0 && lines.Err() == nil {
		return nil, false, roster.Faultf(control.Name, 0, "it lists no file")
	}
	for _, f := range a.Files("") {
		if !listed[f.Name] && f.Name != control.Name {
			w.Note(roster.Faultf(f.Name, 0, "the control file does not list it, so it was not read"))
		}
	}
	return files, purge, control.Fault(0, lines.Err())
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
