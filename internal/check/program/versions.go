package program

// The flags of a timed lock that came with 3.15, and one that is not C's.
const (
	FailIfInterrupted = 4
	PythonLock        = 8
	Finalizing        = 16 // the interpreter is finalizing during the call
)
