// The source of abi1.wasm, for reading. That file must never be rebuilt: see ../doc.go.
// It uses no SDK and no libc, and was made by:
//
//   clang --target=wasm32 -Oz -nostdlib -fno-builtin -Wl,--no-entry,--strip-all -o abi1.wasm abi1.c

#define IMPORT(name) __attribute__((import_module("forge_v1"), import_name(name)))
IMPORT("read") void host_read(char *to);
IMPORT("write") void host_write(const char *data, int len);
IMPORT("request") unsigned long long host_request(const char *op, int op_len, const char *body, int len);
__attribute__((import_module("wasi_snapshot_preview1"), import_name("clock_time_get"))) int clock_time_get(int id, long long precision, long long *time);

#define JSON(...) #__VA_ARGS__
enum { OK, ERROR, RESULT };

static const char manifest[] = JSON({
	"abi": 1, "name": "abi1", "version": "1.0.0", "description": "A guest of ABI 1.",
	"needs": {"kv": true, "tools": ["*"], "elicitation": true},
	"tools": [
		{"name": "echo", "description": "Give the arguments back.", "annotations": {"readOnlyHint": true},
		 "inputSchema": {"type": "object", "required": ["text"]}, "outputSchema": {"type": "object"}},
		{"name": "count"}, {"name": "fail"}, {"name": "whole"}, {"name": "clock"}, {"name": "ask"}, {"name": "granted"},
		{"name": "config"}, {"name": "log"}, {"name": "progress"}, {"name": "put"}, {"name": "get"}, {"name": "keys"},
		{"name": "nested"}, {"name": "denied"}],
	"prompts": [{"name": "greet", "arguments": [{"name": "who", "required": true}]}],
	"resources": [{"name": "motto", "uri": "abi1://motto"}, {"name": "page", "uriTemplate": "abi1://page/{n}"}]});

// Each of these tools makes a request, and replies with the status and the answer, as text.
static const char *const requests[][3] = {
	{"tool/granted", "granted", ""},
	{"tool/config", "config", ""},
	{"tool/log", "log", JSON({"level": "warn", "message": "from abi1"})},
	{"tool/progress", "progress", JSON({"progress": 1, "total": 2, "message": "half"})},
	{"tool/put", "kv/write", JSON({"key": "colour"}) "\nblue"},
	{"tool/get", "kv/get", JSON("colour")},
	{"tool/keys", "kv/keys", JSON({"prefix": "col"})},
	{"tool/nested", "call", JSON("other__echo") "\n" JSON({"text": "inner"})},
	{"tool/denied", "secret", JSON("undeclared")},
};

static char in[4096], out[2 * sizeof in + 256];
static int op_len, used, counter;

static int length(const char *s) {
	int n = 0;
	while (s[n]) n++;
	return n;
}

static int starts(const char *s, const char *prefix) {
	while (*prefix)
		if (*s++ != *prefix++) return 0;
	return 1;
}

static int is(const char *op) { return length(op) == op_len && starts(in, op); }

static int reply(int status, const char *text) {
	host_write(text, length(text));
	return status;
}

// quoting replies with text inside a JSON string, which before opens and after closes.
static int quoting(const char *before, const char *text, const char *after) {
	for (used = 0; *before;) out[used++] = *before++;
	for (; *text; text++) {
		if (*text == '"' || *text == '\\' || *text == '\n') out[used++] = '\\';
		out[used++] = *text == '\n' ? 'n' : *text;
	}
	while (*after) out[used++] = *after++;
	host_write(out, used);
	return OK;
}

// request leaves the answer in in, and returns its status.
static int request(const char *op, const char *body) {
	unsigned long long packed = host_request(op, length(op), body, length(body));
	if ((unsigned)packed >= sizeof in) __builtin_trap();
	host_read(in);
	in[(unsigned)packed] = 0;
	return packed >> 32;
}

__attribute__((export_name("_initialize"))) void initialize(void) { counter = 4; }

__attribute__((export_name("forge_call"))) int forge_call(unsigned op_size, unsigned body_size) {
	if (op_size + body_size >= sizeof in) return reply(ERROR, "too long");
	host_read(in);
	in[op_size + body_size] = 0;
	op_len = op_size;
	const char *body = in + op_len;

	if (is("describe")) return reply(OK, manifest);
	if (is("tool/echo")) return reply(OK, body);
	if (is("tool/count")) return quoting("\"", (char[]){'0' + ++counter, 0}, "\"");
	if (is("tool/fail")) return reply(ERROR, "as it should");
	if (is("tool/whole")) return reply(RESULT, JSON({"content": [{"type": "text", "text": "a whole result"}]}));
	if (is("tool/clock")) {
		long long now = 0;
		return reply(OK, clock_time_get(0, 1, &now) == 0 && now > 0 ? JSON("ticking") : JSON("stopped"));
	}
	if (is("tool/ask")) {
		request("input", "");
		for (const char *at = in; *at; at++)
			if (starts(at, "asked-once")) return quoting("\"", in, "\"");
		return reply(RESULT, JSON({"resultType": "input_required", "requestState": "asked-once", "inputRequests": {"q": {
			"method": "elicitation/create", "params": {"message": "May I?", "requestedSchema": {"type": "object", "properties": {}}}}}}));
	}
	if (is("prompt/greet")) return quoting("{\"messages\": [{\"role\": \"user\", \"content\": {\"type\": \"text\", \"text\": \"Greet ", body, "\"}}]}");
	if (is("resource")) return quoting("\"Read ", body, "\"");
	if (is("complete")) return reply(OK, JSON({"values": ["world"]}));
	for (unsigned i = 0; i < sizeof requests / sizeof *requests; i++)
		if (is(requests[i][0])) return quoting(request(requests[i][1], requests[i][2]) ? "\"1 " : "\"0 ", in, "\"");
	return reply(ERROR, "unknown op");
}
