// Package soak holds the test that the built command stays right, and stays the
// same size, under minutes of mixed calls and mishaps. It reads /proc, so it needs
// Linux, and the build tag interop. docs/soak.md states its rules.
package soak
