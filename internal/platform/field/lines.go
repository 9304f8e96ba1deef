package field

import (
	"slices"
	"strings"
)

// Lines returns the items of a list that was typed with one on each line.
func Lines(typed string) []string {
	lines := strings.FieldsFunc(typed, func(r rune) bool { return r == '\n' || r == '\r' })
	for i := range lines {
		lines[i] = strings.TrimSpace(lines[i])
	}
	return slices.DeleteFunc(lines, func(line string) bool { return line == "" })
}
