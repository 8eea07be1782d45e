package config

import (
	"maps"
	"math/big"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"go.yaml.in/yaml/v3"

	"github.com/forge-wasm/forge-wasm/internal/lazy"
)

// text returns a scalar with its variables expanded. want says what belongs here.
func (v value) text(want string) (string, error) {
	if v.node.Kind != yaml.ScalarNode || v.isNull() {
		return "", v.mismatch(want)
	}
	if v.stored {
		return v.node.Value, nil
	}
	expand := expand
	if v.foreign != nil {
		expand = v.foreign.expand
	}
	text, err := expand(v.node.Value)
	if err != nil {
		return "", v.errorf("%s: %v", v.name, err)
	}
	return text, nil
}

// word is text that is trimmed and not empty.
func (v value) word(want string) (string, error) {
	text, err := v.text(want)
	if text = strings.TrimSpace(text); err == nil && text == "" {
		err = v.invalid("is empty. Write %s", want)
	}
	return text, err
}

func (v value) boolean() (bool, error) {
	const want = "true or false"
	text, err := v.word(want)
	if text = strings.ToLower(text); err == nil && text != "true" && text != "false" {
		err = v.invalid("is not a choice. Write %s", want)
	}
	return text == "true", err
}

func (v value) path() (string, error) {
	const want = "a path, such as ./tools"
	path, err := v.text(want)
	switch {
	case err != nil:
		return "", err
	case strings.TrimSpace(path) == "":
		return "", v.invalid("is empty. Write %s", want)
	case strings.ContainsFunc(path, func(r rune) bool { return r < ' ' }):
		return "", v.invalid(`has a control character. In double quotes, write each \ as \\ or /`)
	case filepath.IsAbs(path):
		return filepath.Clean(path), nil
	case v.stored:
		return "", v.invalid("is not an absolute path. Write it in full")
	case path[0] != '~':
		return filepath.Join(v.folder(), path), nil
	case len(path) > 1 && !os.IsPathSeparator(path[1]):
		return "", v.invalid("starts with ~, but only ~/ stands for a home folder. Write the full path, or put ./ in front")
	}
	home, err := os.UserHomeDir()
	if err != nil {
		return "", v.invalid("needs the home folder, but %v. Write the full path", err)
	}
	return filepath.Join(home, path[1:]), nil
}

func oneOf[T any](choices map[string]T) reader[T] {
	return func(v value) (T, error) {
		want := strings.Join(slices.Sorted(maps.Keys(choices)), " or ")
		text, err := v.text(want)
		choice, ok := choices[strings.TrimSpace(text)]
		if err == nil && !ok {
			err = v.invalid("is not a choice. Write %s", want)
		}
		return choice, err
	}
}

// No limit can be turned off, and the runtime would take a zero for its default.
const notPositive = "must be more than zero. Raise it, or remove the key to get the default"

func (v value) count() (int, error) {
	const want = "a whole number, such as 8"
	text, err := v.text(want)
	if err != nil {
		return 0, err
	}
	n, err := strconv.ParseInt(strings.TrimSuffix(strings.TrimSpace(text), ".0"), 10, 32)
	switch {
	case err != nil:
		return 0, v.invalid("is not a usable count. Write %s", want)
	case n <= 0:
		return 0, v.invalid(notPositive)
	}
	return int(n), nil
}

var (
	quantity = lazy.Regexp(`^([+-]?(?:[0-9]+(?:\.[0-9]+)?|\.[0-9]+))[\s\pZ]*([a-z]*)$`)

	// Spaces go only from around units, so that "1 5s" is not read as 15s.
	spacedUnit = lazy.Regexp(`[\s\pZ]*(\pL+)[\s\pZ]*`)

	sizeUnits = map[string]int64{
		"": 1, "b": 1,
		"kb": 1e3, "mb": 1e6, "gb": 1e9, "tb": 1e12,
		"kib": 1 << 10, "mib": 1 << 20, "gib": 1 << 30, "tib": 1 << 40,
	}
)

func (v value) duration() (time.Duration, error) {
	const want = "a duration with ms, s, m or h, such as 30s or 1m30s"
	text, err := v.text(want)
	if err != nil {
		return 0, err
	}
	text = strings.TrimSpace(text)
	d, err := time.ParseDuration(spacedUnit().ReplaceAllString(text, "$1"))
	if err != nil {
		if parts := quantity().FindStringSubmatch(text); parts != nil && parts[2] == "" {
			return 0, v.invalid("has no unit. Write %s", want)
		}
		return 0, v.invalid("is not a duration. Write %s", want)
	}
	if d <= 0 {
		return 0, v.invalid(notPositive)
	}
	return d, nil
}

// size rounds down to whole bytes.
func (v value) size() (int64, error) {
	const want = "a size with B, KB, MB, GB, KiB, MiB or GiB, such as 256MiB or 1.5GiB"
	text, err := v.text(want)
	if err != nil {
		return 0, err
	}
	parts := quantity().FindStringSubmatch(strings.ToLower(strings.TrimSpace(text)))
	if parts == nil || len(parts[1]) > 64 || sizeUnits[parts[2]] == 0 {
		return 0, v.invalid("is not a size. Write %s", want)
	}
	exact, _ := new(big.Rat).SetString(parts[1]) // The pattern admits only decimals.
	exact.Mul(exact, big.NewRat(sizeUnits[parts[2]], 1))
	bytes := new(big.Int).Quo(exact.Num(), exact.Denom())
	switch {
	case bytes.Sign() <= 0:
		return 0, v.invalid(notPositive)
	case !bytes.IsInt64():
		return 0, v.invalid("is too large. Write %s", want)
	}
	return bytes.Int64(), nil
}
