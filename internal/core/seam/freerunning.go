//go:build !pysync_explore

package seam

const stepping = false

// Shortcuts reports whether a call may start with an inlined attempt at its
// commonest case. A shortcut does what the full path would have done in that
// case, and otherwise nothing. Sanitizers get the full path alone.
const Shortcuts = !Sanitized

// Shipped reports whether the twin is as users get it: its waiters take turns by package line,
// and have a last look at their context. A driver turns it off to compare the twin's steps with C's.
const Shipped = true

var driver Driver // never set: every use is behind stepping
