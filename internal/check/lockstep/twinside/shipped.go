//go:build pysync_explore

package twinside

import (
	"unsafe"

	"github.com/pysync/pysync/internal/check/common/sched"
	"github.com/pysync/pysync/internal/core/line"
	"github.com/pysync/pysync/internal/core/seam"
)

// As returns s for the next search, with or without its shortcuts and its lines.
func (s *Side) As(withAll bool) sched.Side {
	if seam.AsShipped(withAll); withAll {
		return shipped{s}
	}
	return s
}

type shipped struct{ *Side }

// Shipped implements sched.Shipped.
func (shipped) Shipped() {}

// stepInLine reports whether op is on the lock of a line, and makes the step if so.
// Nothing is done under that lock that others could see, so one stop is enough.
func (d *driver) stepInLine(op seam.Op, p unsafe.Pointer) bool {
	if uintptr(p)-uintptr(unsafe.Pointer(&line.Table)) >= unsafe.Sizeof(line.Table) {
		return false
	}
	taking := op == seam.OpTakeBucket
	if d.inLine == taking {
		panic("the lock of a line is taken twice, or released while free")
	}
	if taking {
		d.stop(sched.Event{Kind: sched.Load})
	}
	d.inLine = taking
	return true
}
