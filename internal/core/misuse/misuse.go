// Package misuse words the panics for misuse, so that all engines say the same.
package misuse

// What was wrong.
const (
	NotLocked      = "the mutex is not locked"
	NotReadLocked  = "the mutex is not locked for reading"
	NotWriteLocked = "the mutex is not locked for writing"
	NotOwner       = "the mutex is not held by this Ident"
	ZeroIdent      = "zero Ident; get one from NewIdent"
	NoWrite        = "no write is in progress"
	NilFunction    = "nil function"
	NilMutex       = "nil Mutex"
	NilThread      = "nil Thread"
	BadAddress     = "nil or misaligned address"
	Detached       = "the thread is detached"
	NotDetached    = "the thread is not detached"
	AlreadyBegun   = "the section has already begun"
	NotInnermost   = "not the thread's innermost section"
	SectionRobbed  = "the mutex of an active critical section has been unlocked"
)

// Panic reports the misuse of call.
func Panic(call, what string) {
	panic("pysync: " + call + ": " + what)
}
