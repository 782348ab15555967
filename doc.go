// Package pysync runs CPython's own locks from Go: lock.c, parking_lot.c and
// critical_section.c, unmodified, with their state bits in view.
//
// A [Library] is one implementation of the locks, with a parking lot of its own:
//
//   - [Compiled] is CPython's C, built into the program by cgo.
//   - [Open] and [Process] reach a libpython without cgo, so that goroutines can
//     share locks with Python threads.
//   - The twin is package [github.com/pysync/pysync/pure].
//
// The zero values of [Mutex], [Event] and the other types are ready to use, and
// run on [Default]: the compiled engine if it is built in, and else the twin.
// Package pure has the same locks, and documents their state bits
// and the order they give to memory. A lock in memory that another library
// owns is reached through a handle, such as the one from [Library.MutexAt].
//
// In every timeout, negative means for ever and zero means try once. Misuse
// panics, names the call and changes nothing.
package pysync
