package server_test

import (
	"go/parser"
	"go/token"
	"io/fs"
	"os"
	"path"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/hallpass-sso/hallpass/internal/testing/must"
	"github.com/hallpass-sso/hallpass/internal/testing/testenv"
)

const module = "github.com/hallpass-sso/hallpass/"

// layers is the order of imports: a group may import itself and the groups in later layers. The
// groups that share a layer may not import each other.
var layers = [][]string{{"testing"}, {"server"}, {"in", "out"}, {"admin"}, {"saml"}, {"core"}, {"roster"}, {"registry"}, {"platform"}}

// topLevel gives each package outside internal the group that it ranks with.
var topLevel = map[string]string{
	"e2e": "testing", "bench": "testing", "examples": "testing",
	"cmd": "server", "hallpasstest": "server",
	"sp": "in", "oauth": "out", "idp": "out",
	"realms": "registry", "roles": "registry", "guard": "registry",
	"certs": "platform", "templates": "platform",
}

func groupOf(pkg string) (group string, layer int) {
	group, rest, _ := strings.Cut(pkg, "/")
	if group == "internal" {
		group, _, _ = strings.Cut(rest, "/")
	} else {
		group = topLevel[group]
	}
	return group, slices.IndexFunc(layers, func(groups []string) bool { return slices.Contains(groups, group) })
}

// importFault says why one of our packages may not import another, or returns "".
func importFault(from, to string) string {
	fromGroup, fromLayer := groupOf(from)
	toGroup, toLayer := groupOf(to)
	isWay := fromGroup == "in" || fromGroup == "out"
	switch {
	case fromLayer < 0 || toLayer < 0:
		return "one of them is in no group"
	case toLayer < fromLayer:
		return toGroup + " is above " + fromGroup
	case toLayer == fromLayer && toGroup != fromGroup:
		return "ways in and ways out meet only in core"
	case isWay && toGroup == fromGroup && !strings.HasPrefix(to, from+"/"):
		return "each way in or out stands alone"
	case isWay && toGroup == "admin" && from != "idp":
		return "of the ways in and out, only idp uses admin"
	case from == "internal/registry/identity", from == "guard" && to != "roles":
		return from + " must stay light"
	}
	return ""
}

func TestImportsPointDownTheLayers(t *testing.T) {
	root, seen := os.DirFS(testenv.Root()), 0
	must.OK(t, fs.WalkDir(root, ".", func(name string, entry fs.DirEntry, err error) error {
		switch {
		case err != nil:
			return err
		case entry.IsDir() && slices.Contains([]string{".git", "node_modules", "testdata"}, entry.Name()):
			return fs.SkipDir
		case path.Ext(name) != ".go" || strings.HasSuffix(name, "_test.go"):
			return nil
		}
		source, err := fs.ReadFile(root, name)
		must.OK(t, err)
		file, err := parser.ParseFile(token.NewFileSet(), name, source, parser.ImportsOnly)
		must.OK(t, err)
		for _, spec := range file.Imports {
			imported, err := strconv.Unquote(spec.Path.Value)
			must.OK(t, err)
			if to, ours := strings.CutPrefix(imported, module); ours {
				seen++
				if fault := importFault(path.Dir(name), to); fault != "" {
					t.Errorf("%s may not import %s: %s", name, to, fault)
				}
			}
		}
		return nil
	}))
	if seen == 0 {
		t.Fatal("no import of ours was found")
	}
}

func TestTheImportRuleRefusesEachWrongDirection(t *testing.T) {
	for _, pair := range [][2]string{
		{"realms", "internal/core/session"},
		{"internal/platform/db", "internal/registry/orgs"},
		{"internal/server", "internal/testing/must"},
		{"idp", "internal/in/ldap"},
		{"sp", "oauth"},
		{"internal/out/sli", "internal/out/edlink"},
		{"oauth", "internal/admin"},
		{"internal/registry/identity", "internal/platform/field"},
		{"guard", "internal/platform/web"},
		{"internal/misc", "internal/platform/db"},
	} {
		if importFault(pair[0], pair[1]) == "" {
			t.Errorf("%s may import %s", pair[0], pair[1])
		}
	}
}

func TestInternalHoldsOnlyTheGroups(t *testing.T) {
	children, err := fs.ReadDir(os.DirFS(testenv.Root()), "internal")
	must.OK(t, err)
	var names []string
	for _, child := range children {
		names = append(names, child.Name())
	}
	must.Equal(t, "the children of internal", names, slices.Sorted(slices.Values(slices.Concat(layers...))))
}
