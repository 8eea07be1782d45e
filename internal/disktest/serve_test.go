//go:build interop && linux

package disktest

import (
	"crypto/rand"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/forge-wasm/forge-wasm/internal/servertest"
)

// stored is in the answer to a write that was made.
const stored = `"text":"true"`

func (h *home) serve(token string) *servertest.Replica {
	return servertest.Serve(h, h.command("serve --http 0"), token)
}

// suffer checks a server that cannot write, and that it recovers with no restart.
func (h *home) suffer(server *servertest.Replica, x hindrance, lift func()) {
	h.has("a plain call", server.Call("plain__say", ""), "first")
	h.has("a read", server.Call("keeper__keep", ""), "before")
	h.told(x, "a write", server.Call("keeper__keep", `{"v":"after"}`))
	upload := server.Do("PUT", "/admin/modules/sent", saying("sent"))
	h.told(x, "an upload", upload)
	h.has("an upload", upload, "503 ")
	_, line, _ := strings.Cut(servertest.Await(h, "the history is not being stored", server.Log), "the history is not being stored")
	line, _, _ = strings.Cut(line, "\n")
	h.told(x, "the history", line)
	h.has("a read", server.Call("keeper__keep", ""), "before")

	lift()
	servertest.Await(h, "the history is being stored again", server.Log)
	h.ok("metrics", "plain__say")
	h.has("a write", server.Call("keeper__keep", `{"v":"after"}`), stored)
	h.ok("call keeper__keep", "after")
	h.has("an upload", server.Do("PUT", "/admin/modules/sent", saying("sent")), "201 ")
	h.has("a call of it", server.Call("sent__say", ""), `"sent"`)
}

func TestAServerStartsAndRecovers(t *testing.T) {
	underEach(t, func(h *home, x hindrance) {
		token := h.furnish()
		lift := x.apply(h)
		h.suffer(h.serve(token), x, lift)
	})
}

func TestTheDiskFillsUnderAServer(t *testing.T) {
	h := newHome(t)
	server := h.serve(h.furnish())
	h.suffer(server, fullDisk, h.fill(0))
}

// A killed server leaves its last writes in the log, and not in the database's own file.
func TestWritesInTheLogAreNotOverlooked(t *testing.T) {
	underEach(t, func(h *home, x hindrance) {
		server, value := h.serve(h.furnish()), rand.Text()
		h.has("a write", server.Call("keeper__keep", fmt.Sprintf(`{"v":%q}`, value)), stored)
		server.Kill()
		lift := x.apply(h)
		h.ok("call keeper__keep", value)
		server = h.serve("")
		server.Call("keeper__keep", `{"v":"perhaps"}`)
		lift()
		// A connection that is in use at this moment may stay read-only for one more try.
		servertest.Await(h, stored, func() string { return server.Call("keeper__keep", `{"v":"after"}`) })
		h.ok("call keeper__keep", "after")
	})
}

func TestTheFileIsNotReadWithoutItsLog(t *testing.T) {
	h, x := newHome(t), readOnly
	server := h.serve(h.furnish())
	h.has("a write", server.Call("keeper__keep", `{"v":"after"}`), stored)
	server.Kill()
	h.must(os.Remove(filepath.Join(h.dir, "forge.db-shm")))
	lift := x.apply(h)
	out, err := h.run("call keeper__keep")
	if h.told(x, "a read", out); err == nil {
		t.Errorf("it answered from the file alone: %s", out)
	}
	lift()
	h.ok("call keeper__keep", "after")
}
