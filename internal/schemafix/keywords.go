package schemafix

import (
	"encoding/json"
	"slices"
	"strconv"
	"strings"

	"github.com/forge-wasm/forge-wasm/internal/jsontree"
	"github.com/forge-wasm/forge-wasm/internal/lazy"
)

// shape is what a keyword holds. Other keywords hold data, and are left alone.
type shape int

const (
	anything shape = iota + 1
	aText
	aNumber
	aFlag
	aSchema
	schemaList
	schemaMap
)

var shapes = func() map[string]shape {
	all := map[string]shape{}
	for s, keywords := range map[shape]string{
		anything:   "type required enum examples pattern $ref $id $anchor $schema dependentRequired",
		aText:      "title description format $comment contentMediaType contentEncoding",
		aNumber:    "minimum maximum exclusiveMinimum exclusiveMaximum multipleOf minLength maxLength minItems maxItems minProperties maxProperties minContains maxContains",
		aFlag:      "uniqueItems readOnly writeOnly deprecated",
		aSchema:    "items additionalItems additionalProperties unevaluatedItems unevaluatedProperties propertyNames contains contentSchema not if then else",
		schemaList: "allOf anyOf oneOf prefixItems",
		schemaMap:  "properties patternProperties $defs definitions dependentSchemas dependencies",
	} {
		for keyword := range strings.FieldsSeq(keywords) {
			all[keyword] = s
		}
	}
	return all
}()

var number = lazy.Regexp(`^-?(0|[1-9][0-9]*)(\.[0-9]+)?([eE][-+]?[0-9]+)?$`)

// schema repairs what stands where a schema belongs. at is the pointer to it.
func (f *fixer) schema(value any, at string) any {
	switch v := asBool(value).(type) {
	case nil:
		return jsontree.NewObject()
	case bool:
		return v
	case string:
		if _, known := typeName(v); known {
			return f.schema(jsontree.NewObject().Set("type", v), at)
		}
	case []any:
		if len(v) == 0 { // how PHP and Lua write {}
			return jsontree.NewObject()
		}
	case *jsontree.Object:
		for _, key := range v.Keys {
			scalar(v, key)
		}
		f.modernize(v, at)
		if values, ok := v.Values["enum"].([]any); ok && f.old {
			v.Set("enum", distinct(values))
		}
		fixType(v)
		nullable(v)
		fixRequired(v)
		f.fixPatterns(v)
		for _, key := range slices.Clone(v.Keys) {
			f.descend(v, key, at)
		}
		if _, ok := v.Values["$ref"].(string); ok {
			if f.refs = append(f.refs, v); f.looseRefs {
				f.dropped++
			}
		}
	}
	return value
}

func asBool(value any) any {
	switch value {
	case "true", "True":
		return true
	case "false", "False":
		return false
	}
	return value
}

// scalar repairs a keyword's value without looking into it.
func scalar(o *jsontree.Object, key string) {
	value := o.Values[key]
	text, isText := value.(string)
	list, isList := value.([]any)
	switch s := shapes[key]; {
	case s == 0:
	case value == nil, s == aText && !isText, s == schemaList && isList && len(list) == 0, key == "items" && isList && len(list) == 0:
		o.Remove(key)
	case s == aNumber && number().MatchString(text):
		o.Set(key, json.Number(text))
	case s == aFlag:
		o.Set(key, asBool(value))
	case s == schemaMap && isList && len(list) == 0:
		o.Set(key, jsontree.NewObject())
	case key == "examples" && !isList:
		o.Set(key, []any{value})
	}
}

// modernize rewrites what belongs to another draft than the schema's.
func (f *fixer) modernize(o *jsontree.Object, at string) {
	for exclusive, bound := range map[string]string{"exclusiveMinimum": "minimum", "exclusiveMaximum": "maximum"} {
		if on, ok := asBool(o.Values[exclusive]).(bool); ok {
			if o.Remove(exclusive); on {
				o.Rename(bound, exclusive)
			}
		}
	}
	if _, ok := o.Values["id"].(string); ok && f.draft4 {
		o.Rename("id", "$id")
	}
	if at != "#" && !o.Has("$id") {
		o.Remove("$schema")
	}
	if id, _ := o.Values["$id"].(string); at != "#" && id != "" && id[0] != '#' {
		f.ids = true
	}
	if f.old {
		return
	}
	if id, _ := o.Values["$id"].(string); strings.HasPrefix(id, "#/") {
		o.Remove("$id")
	} else if len(id) > 1 && id[0] == '#' {
		o.Set("$id", id[1:]).Rename("$id", "$anchor")
	}
	if _, tuple := o.Values["items"].([]any); tuple {
		o.Rename("items", "prefixItems")
		o.Rename("additionalItems", "items")
	}
}

var pointerEscapes = strings.NewReplacer("~", "~0", "/", "~1", "%", "%25", " ", "%20")

func (f *fixer) descend(o *jsontree.Object, key, at string) {
	if shapes[key] < aSchema {
		return
	}
	at += "/" + key
	before := f.dropped
	list, isList := o.Values[key].([]any)
	members, isObject := o.Values[key].(*jsontree.Object)
	switch s := shapes[key]; {
	case isList && (s == schemaList || key == "items"):
		for i, item := range list {
			list[i] = f.schema(item, at+"/"+strconv.Itoa(i))
		}
	case s == aSchema:
		o.Set(key, f.schema(o.Values[key], at))
	case s == schemaMap && isObject:
		for _, name := range members.Keys {
			if _, names := members.Values[name].([]any); names && key == "dependencies" {
				continue
			}
			pointer := at + "/" + pointerEscapes.Replace(name)
			members.Set(name, f.schema(members.Values[name], pointer))
			if key == "$defs" || key == "definitions" {
				f.definitions[name] = append(f.definitions[name], pointer)
			}
		}
	}
	if f.dropped > before {
		f.loosened(o, key, at)
	}
}

// fixRequired runs before o's properties are repaired, and takes their own
// "required": true into o's list.
func fixRequired(o *jsontree.Object) {
	var names []any
	switch v := asBool(o.Values["required"]).(type) {
	case []any:
		names = v
	case string:
		names = []any{v}
	case bool:
		o.Remove("required")
	case *jsontree.Object:
		if len(v.Keys) > 0 {
			return
		}
		o.Remove("required")
	}
	if properties, ok := o.Values["properties"].(*jsontree.Object); ok {
		if misplaced, ok := properties.Values["required"].([]any); ok && len(misplaced) > 0 {
			names = append(names, misplaced...)
			properties.Remove("required")
		}
		for _, name := range properties.Keys {
			if p, ok := properties.Values[name].(*jsontree.Object); ok && asBool(p.Values["required"]) == true {
				names = append(names, name)
			}
		}
	}
	if len(names) > 0 {
		o.Set("required", distinct(names))
	}
}

func distinct(list []any) []any {
	seen := map[string]bool{}
	return slices.DeleteFunc(list, func(item any) bool {
		text := string(jsontree.Encode(item))
		twice := seen[text]
		seen[text] = true
		return twice
	})
}

// mendRefs points a reference that leads nowhere at the only definition of its name.
// Generators nest a model's schema and leave its references as they were.
func (f *fixer) mendRefs(root any) {
	for _, o := range f.refs {
		ref, _ := o.Values["$ref"].(string)
		found := f.definitions[ref[strings.LastIndexByte(ref, '/')+1:]]
		if _, resolves := jsontree.At(root, ref); len(found) == 1 && strings.HasPrefix(ref, "#/") && !f.ids && !resolves {
			o.Set("$ref", found[0])
		}
	}
}
