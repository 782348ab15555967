//go:build !pysync_explore

package seam

const stepping = false

// Shortcuts reports whether a call may start with an inlined attempt at its
// commonest case. A shortcut does what the full path would have done in that
// case, and otherwise nothing. Sanitizers get the full path alone.
const Shortcuts = !Sanitized

// Extras reports whether the twin takes the steps that C has no counterpart of:
// those of package line, and a last look at a context. Only a driver turns it off.
const Extras = true

var driver Driver // never set: every use is behind stepping
