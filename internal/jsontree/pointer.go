package jsontree

import (
	"net/url"
	"strconv"
	"strings"
)

// At returns the value that a reference such as #/$defs/a points to.
func At(root any, ref string) (value any, ok bool) {
	if plain, err := url.PathUnescape(ref); err == nil {
		ref = plain
	}
	steps := strings.Split(ref, "/")
	if steps[0] != "#" {
		return nil, false
	}
	value = root
	for _, step := range steps[1:] {
		step = strings.ReplaceAll(strings.ReplaceAll(step, "~1", "/"), "~0", "~")
		if o, ok := value.(*Object); ok && o.Has(step) {
			value = o.Values[step]
			continue
		}
		list, _ := value.([]any)
		i, err := strconv.Atoi(step)
		if err != nil || i < 0 || i >= len(list) {
			return nil, false
		}
		value = list[i]
	}
	return value, true
}
