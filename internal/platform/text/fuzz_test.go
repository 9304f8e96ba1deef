package text_test

import (
	"bytes"
	"testing"
	"unicode/utf8"

	"github.com/hallpass-sso/hallpass/internal/platform/text"
	"github.com/hallpass-sso/hallpass/internal/testing/testenv"
)

func FuzzRead(f *testing.F) {
	testenv.Corpus(f, "Zoë\r\nMüller\r", "\xff\xfeZ\x00o\x00\xeb\x00", "Zo\xeb")
	f.Fuzz(func(t *testing.T, saved []byte) {
		if read, err := text.Read(bytes.NewReader(saved), 1<<20); err == nil && !utf8.Valid(read) {
			t.Fatalf("%q is not UTF-8", read)
		}
	})
}
