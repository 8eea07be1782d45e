//go:build interop && linux

package readme

import (
	"debug/buildinfo"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
)

// The README's first blocks, in order.
const (
	fromArchive = iota
	fromClone
	firstCall
	connectClient
)

const hashOfABC = "ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad"

func prints(t *testing.T, cmd *exec.Cmd, wants ...string) {
	t.Helper()
	out, err := cmd.CombinedOutput()
	if err != nil {
		t.Fatalf("%s: %v\n%s", cmd, err, out)
	}
	for _, want := range wants {
		if !strings.Contains(string(out), want) {
			t.Fatalf("%s: want %s in\n%s", cmd, want, out)
		}
	}
}

func TestReleaseArchive(t *testing.T) {
	const version = "v0.0.1-test"
	downloads, again := t.TempDir(), t.TempDir()
	for _, dir := range []string{downloads, again} {
		dist := exec.Command("go", "run", "./internal/dist", "-o", dir, "-version", version, "linux/"+runtime.GOARCH)
		dist.Dir = root
		prints(t, dist)
	}
	prints(t, exec.Command("cmp", filepath.Join(downloads, "SHA256SUMS"), filepath.Join(again, "SHA256SUMS")))

	// This user has no Go, and only the programs that the README names.
	home, programs := t.TempDir(), t.TempDir()
	for _, name := range []string{"sha256sum", "tar", "gzip", "install", "cmp"} {
		path, err := exec.LookPath(name)
		must(t, err)
		must(t, os.Symlink(path, filepath.Join(programs, name)))
	}
	sh := blocks(t, "sh")
	cmd := exec.Command("sh", "-ec", sh[fromArchive]+sh[firstCall]+sh[connectClient]+
		"forge-wasm version\nforge-wasm schema | cmp - forge-wasm_*/forge.schema.json")
	cmd.Dir, cmd.Env = downloads, []string{"HOME=" + home, "XDG_CONFIG_HOME=" + home + "/config", "PATH=" + home + "/.local/bin:" + programs}
	prints(t, cmd, ".tar.gz: OK", hashOfABC, "forge-wasm "+version+" ")
	servesAsConnected(t, home, "text__hash")

	unpacked := filepath.Join(downloads, "forge-wasm_"+version+"_linux_"+runtime.GOARCH)
	for _, name := range []string{"LICENSE", "README.md", "docs/install.md"} {
		prints(t, exec.Command("cmp", filepath.Join(unpacked, name), filepath.Join(root, name)))
	}
	notices, err := os.ReadFile(filepath.Join(unpacked, "THIRD_PARTY_NOTICES.txt"))
	must(t, err)
	info, err := buildinfo.ReadFile(filepath.Join(unpacked, "forge-wasm"))
	must(t, err)
	linked := []string{"Go " + info.GoVersion, "github.com/itchyny/gojq "} // the data toolkit has that one
	for _, m := range info.Deps {
		linked = append(linked, m.Path+" "+m.Version+"\n")
	}
	for _, name := range linked {
		if !strings.Contains(string(notices), "=\n"+name) {
			t.Errorf("the notices lack %s", name)
		}
	}
	if strings.Contains(string(notices), "=\npgregory.net/rapid ") {
		t.Error("the notices have a module that only tests use")
	}
}

// This tests what is committed, and not the files of the checkout.
func TestReleaseFromAClone(t *testing.T) {
	checkout, err := filepath.Abs(root)
	must(t, err)
	home, sh := newHome(t), blocks(t, "sh")
	run := func(dir, script string, wants ...string) {
		t.Helper()
		cmd := shell(t, home, script)
		// Building this test has put the modules in the cache.
		cmd.Dir, cmd.Env = filepath.Join(home, dir), append(cmd.Env, "CGO_ENABLED=0", "GOPROXY=off", "GOWORK=off", "CHECKOUT="+checkout)
		prints(t, cmd, wants...)
	}
	run("", `git config --global safe.directory '*'; git clone --quiet --depth 1 "file://$CHECKOUT" clone`)
	run("clone", sh[fromClone])
	run("", sh[firstCall]+sh[connectClient], "wordcount__count", hashOfABC)
	servesAsConnected(t, home, "wordcount__count")

	// Another module cannot import what is internal.
	run("", "mkdir app; cp clone/examples/embed/main.go clone/go.sum app")
	run("app", `go mod init example.com/app
		go mod edit -require github.com/forge-wasm/forge-wasm@v0.0.0 -replace github.com/forge-wasm/forge-wasm=../clone
		go run -mod=mod . ~/.forge-wasm/tools`, `wordcount__count: {"words":3}`, "app__shout: ONE CALL PATH")
}
