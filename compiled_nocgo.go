//go:build !(cgo && (linux || darwin) && (amd64 || arm64))

package pysync

import "fmt"

func newCompiled() (*Library, error) {
	return nil, fmt.Errorf("%w: it needs cgo, on Linux or macOS, for amd64 or arm64; run \"pysync fetch\" "+
		"and build with CGO_ENABLED=1 and a C compiler, or use Open", ErrNotCompiled)
}
