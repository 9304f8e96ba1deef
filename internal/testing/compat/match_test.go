package compat

import (
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/hallpass-sso/hallpass/internal/testing/must"
)

// newEachTime are the keys that must stay, but whose values differ from one answer to the next.
var newEachTime = []string{"at_hash", "jti", "$request"}

// losses describes each way in which today's JSON value breaks a program that was written for
// the released one. An object may gain keys. A list may change its order but not its length,
// since a further record is a duplicate or somebody who should not be seen.
func losses(path string, released, today any) []string {
	switch released := released.(type) {
	case map[string]any:
		if today, ok := today.(map[string]any); ok {
			return objectLosses(path, released, today)
		}
	case []any:
		if today, ok := today.([]any); ok {
			return listLosses(path, released, today)
		}
	default:
		if released == today {
			return nil
		}
	}
	return []string{fmt.Sprintf("%s was %s, and is %s", path, brief(released), brief(today))}
}

func objectLosses(path string, released, today map[string]any) (found []string) {
	for _, key := range slices.Sorted(maps.Keys(released)) {
		if value, ok := today[key]; !ok {
			found = append(found, fmt.Sprintf("%s.%s was %s, and has gone", path, key, brief(released[key])))
		} else if !slices.Contains(newEachTime, key) {
			found = append(found, losses(path+"."+key, released[key], value)...)
		}
	}
	return found
}

func listLosses(path string, released, today []any) (found []string) {
	if len(today) < len(released) || (len(today) > len(released) && !listsCapabilities(path)) {
		found = append(found, fmt.Sprintf("%s had %d items, and has %d", path, len(released), len(today)))
	}
	unclaimed := slices.Clone(today)
	var changed []int
	for i, item := range released {
		if j := slices.IndexFunc(unclaimed, func(other any) bool { return losses("", item, other) == nil }); j >= 0 {
			unclaimed = slices.Delete(unclaimed, j, j+1)
		} else {
			changed = append(changed, i)
		}
	}
	for _, i := range changed {
		at := fmt.Sprintf("%s[%d]", path, i)
		if len(unclaimed) == 0 {
			found = append(found, fmt.Sprintf("%s was %s, and has gone", at, brief(released[i])))
			continue
		}
		closest := slices.MinFunc(unclaimed, func(a, b any) int { return len(losses(at, released[i], a)) - len(losses(at, released[i], b)) })
		found = append(found, losses(at, released[i], closest)...)
	}
	return found
}

// listsCapabilities reports whether a list says what the gateway offers, and so may grow:
// SLI's links, and the discovery document's lists.
func listsCapabilities(path string) bool {
	return strings.HasSuffix(path, ".links") || strings.HasSuffix(path, "_supported")
}

func brief(value any) string {
	text, _ := json.Marshal(value) // it came from JSON
	return fmt.Sprintf("%.200s", text)
}

func TestAnAnswerMayGainButNotLose(t *testing.T) {
	const released = `{"id": "a", "pupils": [{"n": 1}, {"n": 2}], "links": ["self"]}`
	for today, want := range map[string][]string{
		released: nil,
		`{"id": "a", "new": 1, "pupils": [{"n": 2, "new": 1}, {"n": 1}], "links": ["new", "self"]}`: nil,

		`{"id": "b", "pupils": [{"n": 1}, {"n": 2}], "links": ["self"]}`:           {`.id was "a", and is "b"`},
		`{"id": ["a"], "pupils": [{"n": 1}, {"n": 2}], "links": ["self"]}`:         {`.id was "a", and is ["a"]`},
		`{"pupils": [{"n": 1}, {"n": 2}], "links": ["self"]}`:                      {`.id was "a", and has gone`},
		`{"id": "a", "pupils": [{"n": 1}, {"n": 1}], "links": ["self"]}`:           {`.pupils[1].n was 2, and is 1`},
		`{"id": "a", "pupils": [{"n": 1}, {"n": 2}, {"n": 2}], "links": ["self"]}`: {`.pupils had 2 items, and has 3`},
		`{"id": "a", "pupils": [{"n": 1}, {"n": 2}], "links": []}`:                 {`.links had 1 items, and has 0`, `.links[0] was "self", and has gone`},
	} {
		must.Equal(t, today, losses("", decode[any](t, released), decode[any](t, today)), want)
	}
}
