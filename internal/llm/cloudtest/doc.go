// Package cloudtest has the tests of the Anthropic, Gemini and Bedrock clients. They are
// together because most cases are the same for all.
package cloudtest
