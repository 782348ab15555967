//go:build pysync_explore

package twinside

import (
	"github.com/pysync/pysync/internal/check/common/sched"
	"github.com/pysync/pysync/internal/core/seam"
)

// As returns s for the next search, with or without its shortcuts and its lines.
func (s *Side) As(withAll bool) sched.Side {
	seam.AsShipped(withAll)
	if withAll {
		return shipped{s}
	}
	return s
}

type shipped struct{ *Side }

// Shipped implements sched.Shipped.
func (shipped) Shipped() {}
