// Package agenttest has no code. Its tests drive chat and run in a real terminal.
package agenttest
