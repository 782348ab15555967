// Package csrc holds the C stand-in for the interpreter that CPython's lock
// files need, so that an installed command can compile them.
package csrc

import "embed"

// Files is this folder's C. Its layout is not part of the API.
//
//go:embed explore include src
var Files embed.FS
