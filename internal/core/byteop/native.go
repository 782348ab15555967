//go:build amd64 || arm64

package byteop

// Native reports whether the operations are the processor's own, and so are
// atomic against C code as well.
const Native = true

// Load returns *p.
//
//go:noescape
func Load(p *uint8) uint8

// CompareAndSwap stores value in *p if *p is old, and reports whether it did.
//
//go:noescape
func CompareAndSwap(p *uint8, old, value uint8) bool
