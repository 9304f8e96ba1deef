package roster

import (
	"cmp"
	"slices"
	"strings"
)

// conversion follows a district's change of format. Its people and classes keep their ids, but each
// format has its own for links, so the earlier format's links would stay and go on giving sight.
type conversion struct {
	format  string
	records []int64 // that another format last described
	listed  []Kind  // the kinds of link of which the export has a full list
}

// formatOf returns the first word of a feed's name, or "" if it has only one.
func formatOf(feed string) string {
	if format, _, ok := strings.Cut(feed, " "); ok {
		return format
	}
	return ""
}

func (w *Writer) trackConversion(x planned) {
	c, format := &w.removal.conversion, formatOf(x.feed)
	switch {
	case format == "" || !w.IsFull(x.feed):
	case x.kind.IsLink() && !slices.Contains(c.listed, x.kind):
		c.listed = append(c.listed, x.kind)
	case !x.kind.IsLink() && cmp.Or(formatOf(x.oldFeed), format) != format:
		c.format, c.records = format, append(c.records, x.n)
	}
}

// leftByOtherFormats returns the links that another format gave the converted records.
func (w *Writer) leftByOtherFormats() (numbers []int64, err error) {
	c := w.removal.conversion
	if len(c.records) > 0 {
		w.Note(Faultf("", 0, "it replaces an export in another format, and people and classes that only that one listed stay; to remove them, send its files once with no rows, and confirm"))
	}
	for batch := range slices.Chunk(c.records, batchSize) {
		own, ownErr := w.s.rows(w.ctx, "person", batch...)
		others, othersErr := w.s.rows(w.ctx, "target", batch...)
		if err := cmp.Or(ownErr, othersErr); err != nil {
			return nil, err
		}
		for _, l := range slices.Concat(own, others) {
			if slices.Contains(c.listed, l.kind) && cmp.Or(formatOf(l.feed), c.format) != c.format && w.Owns(l.organization) {
				numbers = append(numbers, l.n)
			}
		}
	}
	slices.Sort(numbers)
	return slices.Compact(numbers), nil
}
