//go:build cgo && linux && (amd64 || arm64)

package wasmtime

// #include "guest.h"
import "C"

import (
	"errors"
	"fmt"
	"strings"
	"unsafe"

	"github.com/forge-wasm/forge-wasm/internal/sandbox/vm"
)

// trapMessages has wazero's words for each of wasmtime's trap codes.
var trapMessages = [...]string{
	0: vm.StackOverflow,
	1: "out of bounds memory access",
	3: "invalid table access",
	4: "invalid table access",
	5: "indirect call type mismatch",
	6: "integer overflow",
	7: "integer divide by zero",
	8: "invalid conversion to integer",
	9: "unreachable",
}

// takeTrap returns how the last call or the instantiation failed, if it did.
func (in *instance) takeTrap() *vm.Trap {
	err, trap := in.guest.error, in.guest.trap
	if err == nil && trap == nil {
		return nil
	}
	in.guest.error, in.guest.trap = nil, nil
	var t vm.Trap
	var frames C.wasm_frame_vec_t
	if err != nil {
		C.wasmtime_error_wasm_trace(err, &frames)
		t.Frames = takeFrames(&frames)
		t.Message = takeError(err).Error()
		return &t
	}
	defer C.wasm_trap_delete(trap)
	C.wasm_trap_trace(trap, &frames)
	t.Frames = takeFrames(&frames)
	var code C.uint8_t
	if C.wasmtime_trap_code(trap, &code) && int(code) < len(trapMessages) {
		t.Message = trapMessages[code]
	}
	if t.Message == "" {
		t.Message = fmt.Sprint("trap ", code)
	}
	return &t
}

func takeFrames(frames *C.wasm_frame_vec_t) (names []string) {
	defer C.wasm_frame_vec_delete(frames)
	for _, frame := range unsafe.Slice(frames.data, frames.size) {
		if name := C.wasmtime_frame_func_name(frame); name != nil {
			names = append(names, string(bytesOf(name)))
		} else {
			names = append(names, fmt.Sprint("$", C.wasm_frame_func_index(frame)))
		}
	}
	return names
}

// takeError returns the last line of err, which is its root cause.
func takeError(err *C.wasmtime_error_t) error {
	defer C.wasmtime_error_delete(err)
	var message C.wasm_byte_vec_t
	C.wasmtime_error_message(err, &message)
	defer C.wasm_byte_vec_delete(&message)
	text := strings.TrimSpace(string(bytesOf(&message)))
	return errors.New(strings.TrimLeft(text[strings.LastIndex(text, "\n")+1:], " 0123456789:"))
}
