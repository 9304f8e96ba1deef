// Package templates holds Hallpass's pages, with their one layout and one stylesheet.
//
// A page is a file in pages/ that defines the blocks "title" and "main". It sees its own data
// as .Page, beside the fields of its [Frame]. Pages work without JavaScript.
package templates

import (
	"bytes"
	"embed"
	"html/template"
	"net/http"
	"strings"
	"sync"
)

//go:embed pages
var pages embed.FS

// Frame is the data that the layout needs on every page.
type Frame struct {
	Base   string // the public URL's path
	Banner *Banner
}

// Banner reminds a developer of whom they are impersonating.
type Banner struct {
	Person    string
	Roles     []string
	Developer string
	Switch    string // the URL at which to choose again
}

// Page is a template that renders a T.
type Page[T any] struct {
	parsed func() (*template.Template, error)
}

// NewPage returns the page in pages/name.html. It is parsed when first shown, which keeps
// start-up quick.
func NewPage[T any](name string) Page[T] {
	return Page[T]{sync.OnceValues(func() (*template.Template, error) {
		return template.New(name).
			Funcs(template.FuncMap{"asset": assetPath, "initial": initial, "join": strings.Join, "part": newPart}).
			ParseFS(pages, "pages/layout.html", "pages/"+name+".html")
	})}
}

// Write answers with the whole page. On an error it has written nothing.
func (p Page[T]) Write(w http.ResponseWriter, status int, frame Frame, data T) error {
	return p.WriteBlock(w, status, frame, "layout", data)
}

// WriteBlock answers with one block of the page, for a script to put in place.
func (p Page[T]) WriteBlock(w http.ResponseWriter, status int, frame Frame, block string, data T) error {
	t, err := p.parsed()
	if err != nil {
		return err
	}
	var body bytes.Buffer
	err = t.ExecuteTemplate(&body, block, struct {
		Frame
		Page T
	}{frame, data})
	if err != nil {
		return err
	}
	w.Header().Set("Content-Type", "text/html; charset=utf-8")
	w.WriteHeader(status)
	_, _ = body.WriteTo(w) // a browser that has gone cannot be told
	return nil
}

// initial is the letter that stands in for a logo.
func initial(name string) string {
	for _, r := range name {
		return string(r)
	}
	return ""
}

// part bundles the arguments of a nested block, which can take only one: the base path, the number of
// its section, which keeps ids unique, and the value to render.
type part struct {
	Base string
	N    int
	Of   any
}

func newPart(base string, n int, of any) part { return part{base, n, of} }
