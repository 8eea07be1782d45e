//go:build interop

package agenttest

import (
	"log"
	"testing"

	"github.com/forge-wasm/forge-wasm/internal/servertest"
)

var binary string

func TestMain(m *testing.M) {
	var err error
	if binary, err = servertest.Binary(); err != nil {
		log.Fatal(err)
	}
	m.Run()
}
