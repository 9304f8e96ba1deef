package audit

import (
	"bytes"
	"context"
	"encoding/csv"
	"fmt"
	"strings"
	"time"

	"github.com/hallpass-sso/hallpass/internal/platform/db"
	"github.com/hallpass-sso/hallpass/internal/platform/refusal"
)

const (
	maxExport   = 100_000
	exportBatch = 5000
)

// CSV returns all events that match, as a file for a spreadsheet. It is made whole before any
// of it is sent, since a download that breaks off would pass for a shorter record.
func (l *Log) CSV(ctx context.Context, v View, f Filter, search string) ([]byte, error) {
	q := db.Query{Search: search, Limit: exportBatch}
	if n, err := l.DB.Count(ctx, "audit", where(v, f, q)); err != nil {
		return nil, err
	} else if n > maxExport {
		return nil, refusal.Conflict.Because("%d events match, and one file holds at most %d. Choose fewer days.", n, maxExport)
	}

	file := bytes.NewBufferString("\ufeff") // or Excel takes it for the local code page
	w := csv.NewWriter(file)
	w.UseCRLF = true
	rows := [][]string{{"time", "reference", "kind", "action", "actor", "impersonator", "via", "address", "target", "organization", "realm", "app", "detail", "changes"}}
	for {
		page, err := l.List(ctx, v, f, q)
		if err != nil {
			return nil, err
		}
		for _, e := range page.Items {
			rows = append(rows, row(e))
		}
		if err := w.WriteAll(rows); err != nil || page.Next == "" {
			return file.Bytes(), err
		}
		rows, q.Cursor = rows[:0], page.Next
	}
}

func row(e Event) []string {
	var changes []string
	for _, c := range e.Changes {
		changes = append(changes, fmt.Sprintf("%s: %s → %s", c.Field, c.Before, c.After))
	}
	cells := []string{
		e.At.Format(time.RFC3339), e.Reference, string(e.Kind), e.Action, e.Actor, e.Impersonator, e.Via, e.Address, e.Target,
		e.Organization.String(), e.Realm, e.App, e.Detail, strings.Join(changes, "\n"),
	}
	for i, cell := range cells {
		// An apostrophe tells a spreadsheet that what follows is text and no formula.
		if trimmed := strings.TrimSpace(cell); trimmed != "" && strings.ContainsRune("=+-@＝＋－＠", []rune(trimmed)[0]) {
			cells[i] = "'" + cell
		}
	}
	return cells
}
