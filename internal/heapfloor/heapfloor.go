// Package heapfloor has the command collect garbage no sooner than every 16 MiB. Go's own
// floor is 4 MiB, which start-up passes three times, and a server every few dozen calls.
//
// It imports nothing, so that it is initialized before the packages that allocate. A higher
// GOGC would come too late for those, and would multiply a large heap too.
package heapfloor

// floor counts as live, and takes no memory since it is never touched.
var floor []byte

func init() { floor = make([]byte, 16<<20) }

// Keep is called by main, or the linker could drop the variable.
func Keep() int { return len(floor) }
