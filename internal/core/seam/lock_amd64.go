package seam

// byteLocks says that a mutex is taken and released by the two functions below. The
// portable form loads the enclosing word first, and that load has to wait for the locked
// instruction before it, or fetches for reading a cache line that is needed for writing.
const byteLocks = true

// These are LockOr and UnlockOr. They go on to slow by a jump, so that a caller has
// only one call in it, and inlines.

func lockByte(p *uint8, slow func(*uint8))
func unlockByte(p *uint8, slow func(*uint8))

func goSlow(p *uint8, slow func(*uint8)) { slow(p) } //nolint:unused // the linter reads no assembly
