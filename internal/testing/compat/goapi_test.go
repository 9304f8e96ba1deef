package compat

import (
	"fmt"
	"go/types"
	"os"
	"path/filepath"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"

	"golang.org/x/tools/go/packages"

	"github.com/hallpass-sso/hallpass/internal/testing/must"
	"github.com/hallpass-sso/hallpass/internal/testing/testenv"
)

const module = "github.com/hallpass-sso/hallpass"

// gatewayConfigs are the structs that only the gateway fills. Their fields of internal types are
// left out of the promise, since no other module can make a value for them.
var gatewayConfigs = []string{"certs.Config", "idp.Config", "oauth.Config", "realms.Config", "sp.Config"}

func TestReleasedGoProgramsStillCompile(t *testing.T) {
	t.Parallel()
	Keeps(t, "go", describePackages(publicPackages(t)))
}

func publicPackages(t *testing.T) []*types.Package {
	t.Helper()
	folders, err := os.ReadDir(testenv.Root())
	must.OK(t, err)
	var patterns []string
	for _, folder := range folders {
		// Listing the sources here tells the test cache that the result depends on them.
		sources, err := filepath.Glob(filepath.Join(testenv.Root(), folder.Name(), "*.go"))
		must.OK(t, err)
		if slices.ContainsFunc(sources, func(name string) bool { return !strings.HasSuffix(name, "_test.go") }) {
			patterns = append(patterns, module+"/"+folder.Name()+"/...")
		}
	}
	loaded, err := packages.Load(&packages.Config{Context: t.Context(), Mode: packages.NeedName | packages.NeedTypes}, patterns...)
	must.OK(t, err)
	var public []*types.Package
	for _, p := range loaded {
		if len(p.Errors) > 0 {
			t.Fatal(p.Errors)
		}
		if p.Name != "main" && !isInternal(p.Types) {
			public = append(public, p.Types)
		}
	}
	return public
}

func isInternal(p *types.Package) bool {
	return p != nil && strings.HasPrefix(p.Path(), module+"/internal/")
}

// goAPI describes exported names, one fact to a line.
//
// Internal types may move and be renamed, so no line has their own names. One that has a public
// alias goes by that alias, and one inside it by the path to it, as realms.Identity.Account does.
// The members of both are listed. Any other is written "internal".
type goAPI struct {
	lines       []string
	publicNames map[string]string // of internal types
}

var internalType = regexp.MustCompile(regexp.QuoteMeta(module) + `/internal/[\w/]+\.\w+`)

func describePackages(public []*types.Package) []string {
	api := &goAPI{publicNames: map[string]string{}}
	for _, p := range public {
		for _, name := range p.Scope().Names() {
			if object := p.Scope().Lookup(name); object.Exported() {
				api.object(qualifier(p)+"."+name, object)
			}
		}
	}
	for i, line := range api.lines {
		api.lines[i] = internalType.ReplaceAllStringFunc(line, func(name string) string {
			if public, ok := api.publicNames[name]; ok {
				return public
			}
			return "internal"
		})
	}
	return api.lines
}

func (api *goAPI) add(subject, format string, args ...any) {
	api.lines = append(api.lines, subject+": "+fmt.Sprintf(format, args...))
}

func (api *goAPI) object(name string, object types.Object) {
	switch object := object.(type) {
	case *types.Const:
		api.add(name, "const %s = %s", typeString(object.Type()), object.Val().ExactString())
	case *types.Var:
		api.add(name, "var %s", typeString(object.Type()))
	case *types.Func:
		api.add(name, "%s", signature(object.Signature()))
	case *types.TypeName:
		api.members(name, types.Unalias(object.Type()))
	}
}

func (api *goAPI) members(name string, t types.Type) {
	parameters := ""
	if named, ok := t.(*types.Named); ok {
		parameters = typeParameters(named.TypeParams())
		api.notePublicName(named, name)
	}
	if fields, ok := t.Underlying().(*types.Struct); ok {
		api.add(name, "type%s struct", parameters)
		api.fields(name, fields)
	} else {
		// An interface is one line, because a further method breaks those who implement it.
		api.add(name, "type%s %s", parameters, typeString(t.Underlying()))
	}
	for receiver, set := range map[string]types.Type{"value": t, "pointer": types.NewPointer(t)} {
		for method := range types.NewMethodSet(set).Methods() {
			if method.Obj().Exported() {
				api.add(name+"."+method.Obj().Name(), "on a %s, %s", receiver, signature(method.Type().(*types.Signature)))
			}
		}
	}
}

// notePublicName keeps the most direct of an internal type's public names.
func (api *goAPI) notePublicName(t *types.Named, name string) {
	if !isInternal(t.Obj().Pkg()) {
		return
	}
	known, ok := api.publicNames[typeString(t)]
	if !ok || strings.Count(name, ".") < strings.Count(known, ".") {
		api.publicNames[typeString(t)] = name
	}
}

func (api *goAPI) fields(owner string, s *types.Struct) {
	isConfig := slices.Contains(gatewayConfigs, owner)
	allExported := !slices.ContainsFunc(slices.Collect(s.Fields()), func(f *types.Var) bool { return !f.Exported() })
	if allExported && !isConfig && types.Comparable(s) {
		api.add(owner, "comparable")
	}
	for i := range s.NumFields() {
		field := s.Field(i)
		name, written := owner+"."+field.Name(), typeString(field.Type())
		if !field.Exported() || (isConfig && internalType.MatchString(written)) {
			continue
		}
		api.add(name, "field %s", written)
		if field.Embedded() {
			api.add(name, "embedded")
		}
		if key, ok := reflect.StructTag(s.Tag(i)).Lookup("json"); ok {
			api.add(name, "in JSON %s", key)
		}
		if nested, ok := field.Type().(*types.Named); ok && isInternal(nested.Obj().Pkg()) && isInternal(field.Pkg()) {
			api.members(name, nested)
		}
	}
}

func qualifier(p *types.Package) string {
	if isInternal(p) {
		return p.Path()
	}
	return strings.TrimPrefix(p.Path(), module+"/")
}

func typeString(t types.Type) string { return types.TypeString(t, qualifier) }

func typeParameters(list *types.TypeParamList) string {
	var written strings.Builder
	for p := range list.TypeParams() {
		fmt.Fprintf(&written, "[%s %s]", p, typeString(p.Constraint()))
	}
	return written.String()
}

// signature leaves out the names of parameters and results, which no caller depends on.
func signature(s *types.Signature) string {
	unnamed := func(list *types.Tuple) *types.Tuple {
		var all []*types.Var
		for v := range list.Variables() {
			all = append(all, types.NewParam(v.Pos(), v.Pkg(), "", v.Type()))
		}
		return types.NewTuple(all...)
	}
	written := typeString(types.NewSignatureType(nil, nil, nil, unnamed(s.Params()), unnamed(s.Results()), s.Variadic()))
	return "func" + typeParameters(s.TypeParams()) + strings.TrimPrefix(written, "func")
}
