// Gocheck makes the checks of `make lint` that need Go's types, from the root of the
// checkout. It reads source and compiles nothing, since compiling the model SDKs takes
// minutes for each system.
//
//	gocheck platforms OS/ARCH...   type-checks the code for other systems
//	gocheck api FILE               compares the public API with its record
//	gocheck renew FILE             writes that record
package main

import (
	"errors"
	"fmt"
	"os"
	"strings"
)

func main() {
	if err := run(os.Args[1:]); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

func run(args []string) error {
	root, err := os.Getwd()
	if err != nil {
		return err
	}
	l := newLoader(root)
	switch {
	case len(args) > 1 && args[0] == "platforms":
		return l.platforms(args[1:])
	case len(args) == 2 && (args[0] == "api" || args[0] == "renew"):
		lines, err := l.publicAPI()
		if err != nil {
			return err
		}
		if args[0] == "renew" {
			return os.WriteFile(args[1], []byte(strings.Join(lines, "\n")+"\n"), 0o666)
		}
		recorded, err := os.ReadFile(args[1])
		if err != nil {
			return err
		}
		return compare(strings.FieldsFunc(string(recorded), func(r rune) bool { return r == '\r' || r == '\n' }), lines)
	}
	return errors.New("usage: gocheck platforms OS/ARCH... | api FILE | renew FILE")
}
