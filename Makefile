# Everything here needs only Go, except where a target says otherwise.

GOLANGCI_LINT := github.com/golangci/golangci-lint/v2/cmd/golangci-lint@v2.15.0
ADDR ?= 127.0.0.1:8080
FUZZTIME ?= 30s
SOAKTIME ?= 10m
# For dist: empty is all six targets, and the version from git.
TARGETS ?=
VERSION ?=

EXAMPLES := wordcount dice
# The packages that are built for Wasm.
GUESTS := ./abi/... $(EXAMPLES:%=./examples/%) ./examples/conformance ./examples/gridworld/grid ./examples/provider ./examples/redactor ./examples/webhook ./internal/wasmtest/*/ $(filter-out ./toolkits/internal/ ./toolkits/built/,$(wildcard ./toolkits/*/))
# The packages that have files for the tag wasmtime.
WITH_CGO := ./internal/bench ./internal/cli ./internal/jstest ./internal/sandbox ./internal/sandbox/wasmtime ./runtime ./runtime/wasmtime

.PHONY: build examples toolkits run test lint test-race test-wasmtime test-interop bench soak fuzz clean
.PHONY: dist api test-arm64

build:
	CGO_ENABLED=0 go build -o bin/ ./cmd/forge-wasm

examples:
	@for name in $(EXAMPLES); do \
		echo "building bin/examples/$$name.wasm"; \
		GOOS=wasip1 GOARCH=wasm go build -buildmode=c-shared -o bin/examples/$$name.wasm ./examples/$$name || exit 1; \
	done

# Rebuilds the embedded guests. Run it after a change to them or to the SDK.
toolkits:
	go run ./toolkits/internal/build

# Each target takes minutes to compile on a new machine. TARGETS=linux/amd64 picks one.
dist:
	CGO_ENABLED=0 go run ./internal/dist -version '$(VERSION)' $(TARGETS)

run: build examples
	@printf '\nCall a tool from another terminal:\n\n'
	@printf '%s\n' "  curl -s http://$(ADDR)/mcp \\" \
		"    -H 'Content-Type: application/json' -H 'Accept: application/json, text/event-stream' \\" \
		"    -H 'Mcp-Protocol-Version: 2026-07-28' -H 'Mcp-Method: tools/call' -H 'Mcp-Name: wordcount__count' \\" \
		'    -d '\''{"jsonrpc":"2.0","id":1,"method":"tools/call","params":{"name":"wordcount__count","arguments":{"text":"one two three"},"_meta":{"io.modelcontextprotocol/protocolVersion":"2026-07-28","io.modelcontextprotocol/clientCapabilities":{}}}}'\' ''
	@exec bin/forge-wasm serve --tools bin/examples --http $(ADDR)

# Without cgo, as the command is built, so that its dependencies compile once. lint runs vet.
test:
	CGO_ENABLED=0 go test -vet=off ./...

# Needs a C compiler, for the wasmtime comparison, and Node.js.
lint: bin/golangci-lint internal/interop/node_modules
	CGO_ENABLED=0 go vet -tags interop ./...
	go vet -tags interop,wasmtime $(WITH_CGO)
	GOOS=wasip1 GOARCH=wasm go vet $(GUESTS)
	CGO_ENABLED=0 go run ./internal/gocheck platforms linux/arm64 darwin/amd64 darwin/arm64 windows/amd64 windows/arm64
	CGO_ENABLED=0 go run ./internal/gocheck api internal/compat/api.txt
	CGO_ENABLED=0 bin/golangci-lint run --build-tags interop ./...
	bin/golangci-lint run --build-tags interop,wasmtime $(WITH_CGO)
	GOOS=wasip1 GOARCH=wasm bin/golangci-lint run $(GUESTS)
	go mod tidy -diff
	go run ./toolkits/internal/build -check
	cd internal/interop && npm run typecheck
	cd internal/interop && npx --no-install pyright --warnings -p ../sandbox/foreign/python

# Records the public Go API, which lint then holds it to. Needs a C compiler.
api:
	CGO_ENABLED=0 go run ./internal/gocheck renew internal/compat/api.txt

# Needs qemu-user. The flags are those of dist, so that the two share compiled packages.
test-arm64:
	CGO_ENABLED=0 GOOS=linux GOARCH=arm64 go test -vet=off -trimpath -gcflags=all=-dwarf=false -short -timeout 5m -exec qemu-aarch64 ./internal/sandbox/...

# Needs a C compiler. Loading a Go guest is too slow with the detector on, so
# -short keeps to the tests with small modules.
test-race:
	go test -race -short ./runtime ./runtime/action ./runtime/agent ./runtime/mcpserver ./skills ./internal/sandbox ./internal/cache ./internal/search

# Needs Linux and a C compiler. With the tag, these packages' tests run on wasmtime.
test-wasmtime:
	CGO_ENABLED=1 go test -tags wasmtime ./internal/sandbox ./internal/sandbox/wasmtime ./runtime
	CGO_ENABLED=1 go test -tags wasmtime -run Engine ./internal/cli

# Needs Node.js, Chromium, clang with wasi-libc, and a Rust that has a Wasm target. The
# packages take turns, because each can keep two cores busy.
# It also needs tmux, PostgreSQL and Redis installed, of which the tests start their own,
# and user namespaces, in which they mount small disks.
test-interop: internal/interop/node_modules
	CGO_ENABLED=0 go test -count=1 -p 1 -tags interop ./internal/interop ./internal/jstest ./internal/scripttest ./internal/oracle ./internal/toolchains ./internal/loadtest ./internal/store ./internal/plugins ./internal/replicas ./internal/agenttest ./internal/disktest ./internal/soak
	CGO_ENABLED=1 go test -count=1 -tags interop,wasmtime ./internal/jstest
	CGO_ENABLED=0 go test -count=1 -p 1 -timeout 30m -tags interop -run 'TestRelease|TestPostgres' ./internal/readme ./internal/compat

# The wasmtime comparison runs if there is a C compiler. ONLY picks sections.
bench: build
	go run $(if $(filter 1,$(shell go env CGO_ENABLED)),-tags wasmtime) ./internal/bench $(ONLY)

# Needs Linux. The test bounds each of its own waits.
soak:
	CGO_ENABLED=0 go test -count=1 -v -timeout 0 -tags interop ./internal/soak -soaktime $(SOAKTIME)

# By default Go would spend a minute on shrinking each new input.
fuzz:
	@git grep -E '^func Fuzz' -- '*_test.go' | sed -E 's|(.*)/[^/]*:func (Fuzz[A-Za-z0-9]*).*|\1 \2|' | \
	while read -r dir name; do CGO_ENABLED=0 go test -run '^$$' -fuzz "^$$name$$" -fuzztime $(FUZZTIME) -fuzzminimizetime 1s ./$$dir || exit 1; done

clean:
	rm -rf bin dist internal/interop/node_modules

bin/golangci-lint:
	GOBIN=$(CURDIR)/bin go install $(GOLANGCI_LINT)

internal/interop/node_modules: internal/interop/package-lock.json
	cd internal/interop && npm ci --no-audit --no-fund
	@touch $@
