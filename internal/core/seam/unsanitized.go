//go:build !race && !msan && !asan && !pysync_holders

package seam

// Sanitized reports whether a tool watches memory accesses. It would blame a
// lock's neighbours for an operation on the enclosing word.
const Sanitized = false
