//go:build !((linux || darwin) && (amd64 || arm64))

package cside

import (
	"fmt"
	"runtime"

	"github.com/pysync/pysync/internal/check/common/program"
	"github.com/pysync/pysync/internal/check/common/sched"
)

// A Side does not exist on this platform.
type Side struct{ sched.Side }

// Stateful is never called.
func (s *Side) Stateful() sched.Side { return s }

// Open fails on this platform.
func Open(string, program.Sides) (*Side, error) {
	return nil, fmt.Errorf("the C cannot be searched on %s/%s", runtime.GOOS, runtime.GOARCH)
}
