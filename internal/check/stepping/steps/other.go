//go:build !(linux && amd64)

package steps

import (
	"context"
	"runtime"

	"github.com/pysync/pysync/internal/check/common/program"
)

// Supported returns an error on a platform where nothing can be stepped.
func Supported() error {
	return Unsupported("it needs Linux on amd64, and this is " + runtime.GOOS + "/" + runtime.GOARCH)
}

// Has reports whether lib exports every call of race.
func (Library) Has(program.Race) bool { return false }

// Run fails on this platform.
func Run(context.Context, program.Race, Library, Options) (Result, error) {
	return Result{}, Supported()
}
