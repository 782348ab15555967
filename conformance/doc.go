// Package conformance finds where a port of CPython's locks differs from CPython.
//
// Describe the port with a [Port], and give that to [Test] from a Go test, or to
// [Check] for a [Report]. There are five layers:
//
//   - Named scenarios, each a claim about one behaviour, run on the port and on
//     the reference.
//   - Race rounds run the pairs and triples of calls that can race, many times, on fresh
//     locks. They change GOMAXPROCS while they run.
//   - Seeded random programs of several threads run on both. After each call,
//     once every thread has returned or sleeps, the results, the threads that
//     woke and the state words must be the same. A program that differs is shrunk.
//   - Under the command "pysync test", a search tries every schedule of small
//     programs on a port in Go.
//   - On Linux for amd64, the races of a port in a shared library are stepped through:
//     each call is stopped at each instruction that can matter. That handles SIGTRAP while it runs.
//
// What they see is gathered into one [Finding] for each cause. A known one can be
// accepted with [Options.Waive].
//
// The reference is always CPython's real C. Without it the suite refuses to run.
//
// Waiters count towards their bucket, whatever they wait for. So while the suite
// runs, nothing else in the process may wait in the port or in the reference.
// Runs of the suite itself take turns.
//
// [Search] checks any concurrent Go code, with a test of your own. It needs no port and no C.
package conformance
