//go:build !(linux && amd64)

package steps

import (
	"context"
	"runtime"

	"github.com/pysync/pysync/internal/check/common/program"
	"github.com/pysync/pysync/internal/check/threads/port"
)

// Supported returns an error on a platform where nothing can be stepped.
func Supported() error {
	return Unsupported("it needs Linux on amd64, and this is " + runtime.GOOS + "/" + runtime.GOARCH)
}

// Run fails on this platform.
func Run(context.Context, program.Race, *port.Side, func()) (Result, error) {
	return Result{}, Supported()
}
