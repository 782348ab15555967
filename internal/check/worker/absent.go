//go:build !(pysync_explore && (linux || darwin) && (amd64 || arm64))

package worker

import "errors"

// Available returns why this build cannot run the search.
func Available() error {
	return errors.New("this build has no lock-step search: on Linux or macOS, for amd64 or arm64, " +
		`build with "-tags pysync_explore", as in "go run -tags pysync_explore github.com/pysync/pysync/cmd/pysync explore"`)
}

// Serve fails as Available does.
func Serve() error { return Available() }
