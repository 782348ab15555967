//go:build !((linux || darwin || windows) && (amd64 || arm64) && !android)

package dl

import (
	"errors"
	"fmt"
	"runtime"
)

var errUnsupported = fmt.Errorf("loading libraries on %s/%s: %w", runtime.GOOS, runtime.GOARCH, errors.ErrUnsupported)

// Open fails.
func Open(string, bool) (Handle, error) { return 0, errUnsupported }

// Python finds nothing.
func Python() (Handle, bool) { return 0, false }

// Close is never reached, as there is no Handle.
func (Handle) Close() { panic(errUnsupported) }

// Symbol is never reached.
func (Handle) Symbol(string) uintptr { panic(errUnsupported) }

// FileOf is never reached.
func (Handle) FileOf(string) string { panic(errUnsupported) }

// Call is never reached.
func Call(uintptr, ...uintptr) uintptr { panic(errUnsupported) }

// Bind is never reached.
func Bind(any, uintptr) { panic(errUnsupported) }

// Callback is never reached.
func Callback(any) uintptr { panic(errUnsupported) }
