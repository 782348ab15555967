// Package byteop has atomic operations that touch exactly one byte, which
// sync/atomic lacks. They are sequentially consistent, and invisible to the
// race detector.
package byteop

// Swap stores value in *p and returns what was there.
func Swap(p *uint8, value uint8) uint8 {
	for {
		old := Load(p)
		if CompareAndSwap(p, old, value) {
			return old
		}
	}
}
