package setup

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"reflect"
	"regexp"
	"sort"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/hallpass-sso/hallpass/internal/platform/field"
	"github.com/hallpass-sso/hallpass/internal/platform/text"
)

const maxFile = 32 << 20

// File is a set-up file whose form has been checked.
type File struct {
	name    string
	content []byte
	root    *yaml.Node
	doc     document
}

// Error is a fault in a set-up file.
type Error struct {
	File    string
	Line    int
	Message string
}

func (e *Error) Error() string { return fmt.Sprintf("%s, line %d: %s", e.File, e.Line, e.Message) }

// Read parses a set-up file, taking each ${NAME} from env.
func Read(name string, env func(string) (string, bool)) (*File, error) {
	content, err := text.ReadFile(name, maxFile)
	if err != nil {
		return nil, fmt.Errorf("reading %s: %w", name, err)
	}
	f := &File{name: name, content: content}
	if f.root, err = f.parse(); err != nil {
		return nil, err
	}
	shape := shapeCheck{file: f, env: env, seen: map[visit]bool{}, expanded: map[*yaml.Node]bool{}}
	if err := shape.check(f.root, reflect.TypeFor[document](), "the file"); err != nil {
		return nil, err
	}
	if err := f.root.Decode(&f.doc); err != nil {
		return nil, f.syntaxError(err)
	}
	return f, f.checkRepeats()
}

func (f *File) parse() (*yaml.Node, error) {
	decoder := yaml.NewDecoder(bytes.NewReader(f.content))
	var first, second yaml.Node
	if err := decoder.Decode(&first); errors.Is(err, io.EOF) {
		return nil, &Error{f.name, 1, "the file is empty"}
	} else if err != nil {
		return nil, f.syntaxError(err)
	}
	switch err := decoder.Decode(&second); {
	case errors.Is(err, io.EOF):
	case err != nil:
		return nil, f.syntaxError(err)
	case second.Content[0].Tag != "!!null":
		return nil, &Error{f.name, second.Line, "a second document starts here; a set-up file has only one"}
	}
	return first.Content[0], nil
}

var yamlMessage = regexp.MustCompile(`(?s)^yaml: (?:unmarshal errors:\s*)?(?:line (\d+): )?(.*)`)

func (f *File) syntaxError(err error) error {
	parts := yamlMessage.FindStringSubmatch(err.Error())
	if parts == nil {
		return fmt.Errorf("%s: %w", f.name, err)
	}
	named, _ := strconv.Atoi(parts[1])
	line, message := f.faultyLine(err, named), parts[2]
	switch {
	case strings.HasPrefix(message, "unknown anchor"):
		message = "a value that starts with * needs quotes" // the parser's words would quote a password
	case strings.Contains(message, "expected ',' or"):
		message += `; inside [ ] or { }, put quotes around "${NAME}" and around text with punctuation`
	case strings.Contains(message, "cannot start any token"), strings.Contains(message, "tab character"):
		message += "; indent with spaces, not tabs, and put quotes around text that starts with punctuation"
	}
	if bytes.Contains(f.content, []byte(":\u00a0")) {
		message += "; the file has a no-break space after a colon, as text copied from a web page may"
	}
	return &Error{f.name, line, message}
}

// faultyLine finds the first line by which the parser fails with err. The line that the parser
// names is often only where the enclosing list began.
func (f *File) faultyLine(err error, named int) int {
	lines := bytes.SplitAfter(f.content, []byte("\n"))
	i := sort.Search(len(lines), func(i int) bool {
		got := yaml.Unmarshal(bytes.Join(lines[:i+1], nil), new(yaml.Node))
		return got != nil && got.Error() == err.Error()
	})
	if i == len(lines) {
		return max(named, 1)
	}
	return i + 1
}

// locate gives a wrong value its line. Base is the path of the item that err speaks of.
func (f *File) locate(base string, err error) error {
	bad, ok := errors.AsType[*field.Error](err)
	if !ok {
		return err
	}
	node, line, key := f.root, f.root.Line, ""
	for step := range strings.SplitSeq(base+"."+bad.Path, ".") {
		if _, err := strconv.Atoi(step); err != nil {
			key = step
		}
		// A key that is missing is reported at the item that lacks it.
		if node != nil {
			node, line = child(node, step, line)
		}
	}
	return &Error{f.name, line, key + ": " + bad.Message}
}

// child returns the node one step down and its line, or nil and the line given.
func child(node *yaml.Node, step string, line int) (*yaml.Node, int) {
	if node.Kind == yaml.AliasNode {
		node = node.Alias
	}
	if i, err := strconv.Atoi(step); err == nil && node.Kind == yaml.SequenceNode && i < len(node.Content) {
		return node.Content[i], node.Content[i].Line
	}
	for i := 0; node.Kind == yaml.MappingNode && i < len(node.Content); i += 2 {
		if node.Content[i].Value == step {
			return node.Content[i+1], node.Content[i].Line
		}
	}
	return nil, line
}

// beside returns the path of a file that the set-up file names.
func (f *File) beside(name string) string {
	if filepath.IsAbs(name) {
		return name
	}
	return filepath.Join(filepath.Dir(f.name), name)
}
