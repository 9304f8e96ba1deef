package guard_test

import (
	"testing"

	"github.com/hallpass-sso/hallpass/internal/testing/testenv"
)

// t lets the examples read as they would in a test.
var t = new(testenv.ExampleTB)

func TestMain(m *testing.M) {
	defer t.Close()
	m.Run()
}
