// Package must holds the few checks that most tests make.
package must

import (
	"errors"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/hallpass-sso/hallpass/internal/platform/field"
)

// OK ends the test if err is not nil.
func OK(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// Equal reports a difference between got and want, taking nil and empty lists for the same.
func Equal[T any](t testing.TB, what string, got, want T) {
	t.Helper()
	if diff := cmp.Diff(want, got, cmpopts.EquateEmpty()); diff != "" {
		t.Errorf("%s (-want +got):\n%s", what, diff)
	}
}

// Be ends the test unless err is target.
func Be(t testing.TB, err, target error) {
	t.Helper()
	if !errors.Is(err, target) {
		t.Fatalf("got the error %v, want %v", err, target)
	}
}

// Say ends the test unless err has all the texts in its message.
func Say(t testing.TB, err error, texts ...string) {
	t.Helper()
	for _, text := range texts {
		if err == nil || !strings.Contains(err.Error(), text) {
			t.Fatalf("got the error %v, want one that says %q", err, text)
		}
	}
}

// FailAt reports an error unless err is a [field.Error] at path. An empty path expects no error.
func FailAt(t testing.TB, what string, err error, path string) {
	t.Helper()
	invalid, ok := errors.AsType[*field.Error](err)
	switch {
	case path == "" && err != nil:
		t.Errorf("%s: got the error %v, want none", what, err)
	case path != "" && (!ok || invalid.Path != path):
		t.Errorf("%s: got the error %v, want one at the field %s", what, err, path)
	}
}
