//go:build !mips && !mips64 && !ppc64 && !s390x

package seam

// laneFlip turns a byte's offset in a word into its rank by significance.
const laneFlip = 0
