package runtime

import (
	"context"
	"encoding/json"
	"log/slog"
	"net"
	"net/netip"
	"time"

	"github.com/forge-wasm/forge-wasm/internal/fixture"
)

// Options configures a [Runtime]. The zero value is an empty catalog with the
// default limits, which writes nothing to disk.
type Options struct {
	// ToolDirs are folders whose .wasm files become tools, as do scripts that
	// import forge. A folder need not exist yet.
	// When two files have one name, the earlier folder wins.
	ToolDirs []string

	// Watch applies changes in ToolDirs as they happen. By default the folders
	// are read once, which suits a program that exits soon.
	Watch bool

	// Background makes [New] return before ToolDirs are read, so that a server
	// can answer its handshake at once. See [Runtime.Ready].
	Background bool

	// CacheDir keeps manifests and compiled code between runs, and may be
	// shared by several processes. It holds native code, so only the current
	// user may be able to write to it. By default nothing is kept, and each run
	// compiles the modules that it calls.
	CacheDir string

	// InterpreterDir is where "forge-wasm interpreter install" puts Python and
	// JavaScript: the folder "interpreters" in its home. Each is looked for on use.
	// With one, scripts run and the catalog has the source "code". By default
	// there are none.
	InterpreterDir string

	// Policy is what the operator has decided for the modules.
	Policy Policy

	// Bundled are modules that ship inside the program, such as those of package
	// toolkits.
	Bundled []Bundled

	// Engines are those that [ModulePolicy.Engine] can choose, besides the default.
	Engines []Engine

	// Store holds the modules' key-value data. By default it is in memory, and
	// goes with the runtime.
	Store Store

	// StateKey returns the secret, of at least 32 bytes, that seals the state
	// which clients carry between the rounds of a call. It is called on first
	// use. Replicas must share it. By default each runtime makes up its own.
	StateKey func() ([]byte, error)

	// Setup, if set, adds sources while ToolDirs are read, and [Runtime.Ready] waits
	// for it. Its context ends when the runtime closes.
	Setup func(context.Context, *Runtime)

	// Trace, if set, is called as each call to a tool begins, with the name that was asked
	// for. The call runs in the context that it returns, and then gives end its record.
	// Both are on the call's path, and must not block.
	Trace func(ctx context.Context, name string) (_ context.Context, end func(Record))

	// Logger receives what guests print and what fails to load. By default
	// nothing is logged.
	Logger *slog.Logger

	fixture    fixture.Fixture
	beforeCall func(context.Context)
}

// Policy holds the operator's decisions. Nothing in a module or beside it can
// change them.
type Policy struct {
	// Limits apply to every source, except where its entry in Modules differs.
	Limits Limits

	// Modules holds the decisions for single sources, by source name: for a
	// module, its file's name without the extension.
	Modules map[string]ModulePolicy

	// DisabledTools has the listed names of tools to leave out of the catalog.
	DisabledTools map[string]bool

	// Version, if set, stands for the whole policy in [Call.Revision], so that runtimes
	// with the same one can share cached results. It must change whenever the policy does.
	Version string

	// VirtualServers are choices from the catalog, by name. See [Filter.Server].
	VirtualServers map[string]VirtualServer

	// Plugins are the hooks on the call path. A module's hooks run only if it is here.
	Plugins []Plugin

	// MemoryBudget bounds the memory of all guests together, in bytes. The
	// default, 2 GiB, fits eight guests at their default limit. With a CacheDir,
	// the compiled code of idle modules, beyond eight, is kept only in what they leave.
	MemoryBudget int64

	// Hidden are files and folders that guests cannot reach through a grant of
	// them or of a folder above them. CacheDir is always hidden.
	Hidden []string

	// ReadOnly are files and folders that no guest can change, move or create.
	// ToolDirs always are, and so are the files that links in them lead to.
	ReadOnly []string

	// TrustedKeys are public keys in PEM form, as cosign writes them. If there are
	// any, a module in ToolDirs loads only if NAME.wasm.sig beside it is a
	// signature of it by one of them.
	TrustedKeys [][]byte

	// PythonPackages is a folder of pure-Python packages that all Python code can
	// import. No guest can change it.
	PythonPackages string

	// Network applies to every guest's HTTP requests.
	Network Network
}

// Network says how HTTP requests leave the machine.
type Network struct {
	// Proxy is the URL of an HTTP or SOCKS5 proxy. By default it comes from
	// HTTPS_PROXY and HTTP_PROXY. NO_PROXY applies either way.
	Proxy string

	// RootCAs holds PEM certificates to trust, besides the system's.
	RootCAs []byte

	// Tests replace these.
	resolve func(ctx context.Context, host string) ([]netip.Addr, error)
	dial    func(ctx context.Context, network, addr string) (net.Conn, error)
}

// ModulePolicy holds the operator's decisions for one source.
type ModulePolicy struct {
	Limits Limits

	// KeepState gives the module one lasting instance, which serves calls one
	// at a time and remembers them. By default every call starts clean.
	KeepState bool

	// Engine is "wasmtime" to run the module, or the source's scripts, on that one
	// of [Options.Engines]. By default it is the built-in one, which is pure Go.
	Engine string

	// Disabled leaves the source out of the catalog.
	Disabled bool

	// Allow grants rights. The module gets those that it also declares.
	Allow Grants

	// Ask puts a right that the module declares, and that Allow lacks, to the
	// client's user when a call fails for want of it. By default it is denied.
	Ask bool

	// NoMount keeps an MCP server from offering the source on an endpoint of its own.
	NoMount bool

	// Config is a JSON value that the module can read.
	Config json.RawMessage
}

// Limits bound one call. A zero field has its default; none means "no limit".
type Limits struct {
	// Timeout is how long a tool may run. The default, 30 seconds, ends a call
	// before the usual MCP client gives up on it.
	Timeout time.Duration

	// Memory bounds an instance's linear memory, in bytes. The default is
	// 256 MiB, and the most is 2 GiB.
	Memory int64

	// Output bounds a result, in bytes. The default is 4 MiB.
	Output int64

	// Instances is how many calls to one module run at once. Further calls
	// queue briefly and then fail with [ErrBusy]. The default, 32, leaves room
	// for tools that mostly wait.
	Instances int

	// Requests bounds a call's HTTP requests and calls to other tools, together.
	// The default, 256, lets a tool page through an API and not flood one.
	Requests int

	// Response bounds the body of an HTTP response, after decompression, in
	// bytes. The default is 16 MiB.
	Response int64

	// OpenFiles bounds the files and folders that an instance has open. The
	// default is 64.
	OpenFiles int

	// Written bounds what a call adds to files, in bytes. The default is 64 MiB.
	Written int64

	// Storage bounds the module's key-value data, in bytes. The default is 16 MiB.
	Storage int64
}
