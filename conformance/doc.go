// Package conformance finds where a port of CPython's locks differs from CPython.
//
// Describe the port with a [Port], and give that to [Test] from a Go test, or to
// [Check] for a [Report]. There are two layers:
//
//   - Named scenarios, each a claim about one behaviour, run on the port and on
//     the reference.
//   - Seeded random programs of several threads run on both. After each call,
//     once every thread has returned or sleeps, the results, the threads that
//     woke and the state words must be the same. A program that differs is shrunk.
//
// The reference is always CPython's real C. Without it the suite refuses to run.
//
// Waiters count towards their bucket, whatever they wait for. So while the suite
// runs, nothing else in the process may wait in the port or in the reference.
// Runs of the suite itself take turns.
package conformance
