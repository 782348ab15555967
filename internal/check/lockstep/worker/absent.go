//go:build !(pysync_explore && (linux || darwin) && (amd64 || arm64))

package worker

import "errors"

// BuiltIn says whether this program can be a worker itself.
const BuiltIn = false

// Serve fails: only a build with the pysync_explore tag can stop the twin at each step.
func Serve() error { return errors.New("this build cannot be a worker of the search") }
