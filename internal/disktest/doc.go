// Package disktest holds the tests of the built command on a full disk, in a home that
// it cannot write, and with a damaged cache. They mount file systems in a namespace of
// their own, so they need Linux with user namespaces, and the build tag interop.
package disktest
