// Package race tells the race detector which happens-before edges a lock
// promises, and hides the ones it only happens to make.
//
// Unrelated locks share buckets and pooled waiters. If the detector saw that
// traffic it would miss users' races, so package seam hides all of it. The
// detector then sees no ordering for the queues themselves, which is why every
// function that touches a queue or a waiter is marked go:norace.
package race
