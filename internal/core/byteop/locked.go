//go:build !amd64 && !arm64

package byteop

import (
	"sync"

	"github.com/pysync/pysync/internal/core/race"
)

// Native reports whether the operations are the processor's own, and so are
// atomic against C code as well.
const Native = false

// Only sanitizer builds get here, so one lock for all bytes is fast enough.
var mu sync.Mutex

// Load returns *p.
//
//go:norace
func Load(p *uint8) uint8 {
	race.Hide()
	mu.Lock()
	v := *p
	mu.Unlock()
	race.Show()
	return v
}

// CompareAndSwap stores value in *p if *p is old, and reports whether it did.
//
//go:norace
func CompareAndSwap(p *uint8, old, value uint8) bool {
	race.Hide()
	mu.Lock()
	swapped := *p == old
	if swapped {
		*p = value
	}
	mu.Unlock()
	race.Show()
	return swapped
}
