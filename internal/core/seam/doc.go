// Package seam is everything the twin asks of the machine: atomics, bucket
// locks, sleeping, yielding and the clock.
//
// Under the pysync_explore build tag, each of those is first announced to a
// [Driver], which decides when it happens. Without the tag, stepping is a
// false constant and the compiler removes the announcements.
//
// Functions named Peek read a word without being a step. They may inform a
// misuse check, a report or a delay, and never a state transition.
//
// Nothing here orders goroutines in the eyes of the race detector; each
// primitive declares its own edges through package race.
package seam
