// Package text reads and compares what people type and save.
package text

import (
	"bytes"
	"encoding/base64"
	"fmt"
	"io"
	"os"
	"strings"

	"golang.org/x/text/transform"
)

// ReadFile is [Read] for the named file.
func ReadFile(name string, limit int64) ([]byte, error) {
	f, err := os.Open(name)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	return Read(f, limit)
}

// Read returns a document of at most limit bytes as UTF-8, with line feeds and no byte-order
// mark. It may have been saved as UTF-8, UTF-16, Windows-1252 or what its XML declaration names.
func Read(r io.Reader, limit int64) ([]byte, error) {
	raw, err := io.ReadAll(io.LimitReader(r, limit+1))
	if err != nil {
		return nil, err
	}
	if int64(len(raw)) > limit {
		return nil, fmt.Errorf("it is larger than the limit of %d MiB", limit>>20)
	}
	saved, err := detect(bytes.NewReader(raw), Encoding{}, func([]byte) Encoding { return western })
	if err != nil {
		return nil, err
	}
	doc, _, err := transform.Bytes(transform.Chain(saved.codec.NewDecoder(), &lineFeeds{}), raw)
	return bytes.TrimLeft(doc, byteOrderMark), err
}

// Base64 decodes s, ignoring any white space in it.
func Base64(s string) ([]byte, error) {
	return base64.StdEncoding.DecodeString(strings.Join(strings.Fields(s), ""))
}
