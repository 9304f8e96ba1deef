package testenv

import (
	"context"
	"fmt"
	"io"
	"os"
	"slices"
	"testing"
)

// ExampleTB stands in for a test in Example functions, which are given none. It has the methods
// that hallpasstest calls, and panics where a test would fail. TestMain calls [ExampleTB.Close].
type ExampleTB struct {
	testing.TB
	cleanups []func()
}

// Helper does nothing, since a panic prints the whole stack.
func (*ExampleTB) Helper() {}

// Context returns a context that never ends.
func (*ExampleTB) Context() context.Context { return context.Background() }

// Output discards the log, which is no part of an example's output.
func (*ExampleTB) Output() io.Writer { return io.Discard }

// Fatal panics.
func (*ExampleTB) Fatal(args ...any) { panic(fmt.Sprint(args...)) }

// Fatalf panics.
func (*ExampleTB) Fatalf(format string, args ...any) { panic(fmt.Sprintf(format, args...)) }

// Errorf panics.
func (*ExampleTB) Errorf(format string, args ...any) { panic(fmt.Sprintf(format, args...)) }

// Cleanup registers a function for [ExampleTB.Close] to call.
func (t *ExampleTB) Cleanup(f func()) { t.cleanups = append(t.cleanups, f) }

// TempDir returns a new folder, which [ExampleTB.Close] removes.
func (t *ExampleTB) TempDir() string {
	dir, err := os.MkdirTemp("", "hallpass-example")
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = os.RemoveAll(dir) })
	return dir
}

// Close calls the cleanup functions, the latest first.
func (t *ExampleTB) Close() {
	for _, f := range slices.Backward(t.cleanups) {
		f()
	}
}
