package compat

import (
	"encoding/json"
	"fmt"
	"path"
	"slices"
	"strings"
)

// openAPI is the part of the admin API's description that a client is built on.
type openAPI struct {
	Paths      map[string]map[string]operation
	Components struct{ Schemas map[string]*schema }
}

type operation struct {
	OperationID string
	Parameters  []struct {
		Name, In string
		Required bool
		Schema   *schema
	}
	RequestBody payload
	Responses   map[string]payload
}

type payload struct {
	Content map[string]struct{ Schema *schema }
}

type schema struct {
	Ref        string          `json:"$ref"`
	Type       json.RawMessage // a name, or a list of names
	Enum       []string
	Items      *schema
	Properties map[string]*schema
	Required   []string
	// AdditionalProperties is false, or the schema of a map's values.
	AdditionalProperties json.RawMessage
}

// direction says who writes a value, which decides what may change about it.
type direction string

const (
	request  direction = "request"
	response direction = "response"
)

type apiLister struct {
	openAPI
	lines []string
	seen  map[string]bool
}

// describe lists the operations and the schemas that they use, one fact to a line.
func (doc openAPI) describe() []string {
	l := &apiLister{openAPI: doc, seen: map[string]bool{}}
	for route, methods := range doc.Paths {
		for method, op := range methods {
			l.operation(strings.ToUpper(method)+" "+route, op)
		}
	}
	return l.lines
}

func (l *apiLister) add(subject, format string, args ...any) {
	l.lines = append(l.lines, subject+": "+fmt.Sprintf(format, args...))
}

func (l *apiLister) operation(name string, op operation) {
	var required []string
	for _, p := range op.Parameters {
		l.value(fmt.Sprintf("%s %s %s", name, p.In, p.Name), p.Schema, request)
		if p.Required {
			required = append(required, p.Name)
		}
	}
	l.add(name, "is %s, and requires %q", op.OperationID, slices.Sorted(slices.Values(required)))
	for mediaType, content := range op.RequestBody.Content {
		l.value(name+" takes "+mediaType, content.Schema, request)
	}
	for status, answer := range op.Responses {
		l.add(name, "answers %s", status)
		for mediaType, content := range answer.Content {
			l.value(name+" answers "+status+" "+mediaType, content.Schema, response)
		}
	}
}

func (l *apiLister) value(name string, s *schema, d direction) {
	if s.Ref != "" {
		target := path.Base(s.Ref)
		l.add(name, "%s", target)
		if key := target + " " + string(d); !l.seen[key] {
			l.seen[key] = true
			l.value("schema "+target, l.Components.Schemas[target], d)
		}
		return
	}
	l.add(name, "%s", strings.ReplaceAll(string(s.Type), `"`, ""))
	for _, choice := range s.Enum {
		l.add(name, "may be %q", choice)
	}
	if s.Items != nil {
		l.value(name+"[]", s.Items, d)
	}
	if values := new(schema); json.Unmarshal(s.AdditionalProperties, values) == nil {
		l.value(name+"{}", values, d)
	}
	for key, property := range s.Properties {
		l.value(name+"."+key, property, d)
		if d == response && slices.Contains(s.Required, key) {
			l.add(name+"."+key, "is in every response")
		}
	}
	if d == request && s.Properties != nil {
		l.add(name, "requires %q of a request", slices.Sorted(slices.Values(s.Required)))
	}
}
