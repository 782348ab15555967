//go:build pysync_holders

package hang

// Holders reports whether holders are recorded. Callers test it, so that without the
// tag their calls are not compiled.
const Holders = true
