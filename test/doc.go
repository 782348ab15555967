// Package test holds the tests of the public API that need a real interpreter, a
// shared library or a second process. It has no code but theirs.
package test
