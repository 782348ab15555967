package program

// An Op is a function of the API. csrc/explore has one of the same name for
// each before firstTwinOp, but for Spawn.
type Op uint8

// The operations.
const (
	Spawn Op = iota // the other threads wait until the first has made this call
	Lock
	TryLock
	LockTimed
	Unlock
	TryUnlock
	IsLocked
	RawLock
	RawUnlock
	Notify
	IsSet
	EventWait
	EventWaitTimed
	Do // Value is the function's result
	RecursiveLock
	RecursiveUnlock
	IsLockedBy
	RecursiveLockTimed
	RecursiveTryUnlock
	RLock
	RUnlock
	WLock
	WUnlock
	LockWrite
	UnlockWrite
	AbandonWrite
	BeginRead
	EndRead // of the thread's last BeginRead of that seqlock
	SeqAfterFork
	Store
	Park // if the word is Value
	Unpark
	UnparkAll
	Fork // every other thread vanishes
	Begin
	Begin2
	End
	Detach
	Attach

	Load      // its result is the word's value
	Equals    // reports whether the word is Value
	Increment // a load, and then a store of Value more
	BeginDo   // a Do whose function makes the next calls; OK if that runs
	EndDo     // the function returns Value
	Join      // waits, detached, for all other threads but the daemons
	StopWorld // On is the world's mutex, and With, if there is a Finalize, the runtime's lock
	StartWorld
	Finalize // With is the runtime's lock; no other thread attaches again
	Pin      // the innermost section keeps On, or all that it holds, when the thread detaches
	Unpin

	LockContext
	EventWaitContext
	RLockContext
	WLockContext
	TryRLock
	TryWLock
	Done
	CondWait // With is the Cond's L
	CondWaitTimed
	CondWaitContext
	Signal
	Broadcast
	Add
	GroupWait
	GroupWaitTimed
	GroupWaitContext

	NumOps

	firstTwinOp = LockContext
)

// A trait is something that only some Ops have.
type trait uint8

const (
	mayWait      trait = 1 << iota // so does one that takes a timeout or a context
	hasResult                      // likewise
	takesTimeout                   // Call.Timeout
	takesContext
	withMutex // a file names Call.With
)

// forms has a row for each Op.
var forms = [NumOps]struct {
	name   string // a file's verb is made from it
	on     Kind   // what a file names as Call.On; KindWord32 stands for every word
	traits trait
}{
	Spawn: {"Spawn", KindNone, 0},
	Fork:  {"Fork", KindNone, 0},

	Lock:        {"Lock", KindMutex, mayWait},
	LockTimed:   {"LockTimed", KindMutex, takesTimeout},
	LockContext: {"LockContext", KindMutex, takesContext},
	TryLock:     {"TryLock", KindMutex, hasResult},
	Unlock:      {"Unlock", KindMutex, 0},
	TryUnlock:   {"TryUnlock", KindMutex, hasResult},
	IsLocked:    {"IsLocked", KindMutex, hasResult},

	RawLock:   {"RawLock", KindRaw, mayWait},
	RawUnlock: {"RawUnlock", KindRaw, 0},

	Notify:           {"Notify", KindEvent, 0},
	IsSet:            {"IsSet", KindEvent, hasResult},
	EventWait:        {"EventWait", KindEvent, mayWait},
	EventWaitTimed:   {"EventWaitTimed", KindEvent, takesTimeout},
	EventWaitContext: {"EventWaitContext", KindEvent, takesContext},

	Do:   {"Do", KindOnce, mayWait | hasResult},
	Done: {"Done", KindOnce, hasResult},

	RecursiveLock:      {"RecursiveLock", KindRecursive, mayWait},
	RecursiveUnlock:    {"RecursiveUnlock", KindRecursive, 0},
	RecursiveLockTimed: {"RecursiveLockTimed", KindRecursive, takesTimeout},
	RecursiveTryUnlock: {"RecursiveTryUnlock", KindRecursive, hasResult},
	IsLockedBy:         {"IsLockedBy", KindRecursive, hasResult},

	RLock:        {"RLock", KindRW, mayWait},
	TryRLock:     {"TryRLock", KindRW, hasResult},
	RLockContext: {"RLockContext", KindRW, takesContext},
	RUnlock:      {"RUnlock", KindRW, 0},
	WLock:        {"WLock", KindRW, mayWait},
	TryWLock:     {"TryWLock", KindRW, hasResult},
	WLockContext: {"WLockContext", KindRW, takesContext},
	WUnlock:      {"WUnlock", KindRW, 0},

	LockWrite:    {"LockWrite", KindSeq, 0},
	UnlockWrite:  {"UnlockWrite", KindSeq, 0},
	AbandonWrite: {"AbandonWrite", KindSeq, 0},
	BeginRead:    {"BeginRead", KindSeq, hasResult},
	EndRead:      {"EndRead", KindSeq, hasResult},
	SeqAfterFork: {"SeqAfterFork", KindSeq, hasResult},

	Store:     {"Store", KindWord32, 0},
	Park:      {"Park", KindWord32, takesTimeout},
	Unpark:    {"Unpark", KindWord32, hasResult},
	UnparkAll: {"UnparkAll", KindWord32, 0},

	Begin:  {"Begin", KindMutex, mayWait},
	Begin2: {"Begin2", KindMutex, mayWait | withMutex},
	End:    {"End", KindNone, mayWait},
	Detach: {"Detach", KindNone, 0},
	Attach: {"Attach", KindNone, mayWait},

	Load:       {"Load", KindWord32, hasResult},
	Equals:     {"Equals", KindWord32, hasResult},
	Increment:  {"Increment", KindWord32, 0},
	BeginDo:    {"BeginDo", KindOnce, hasResult},
	EndDo:      {"EndDo", KindOnce, 0},
	Join:       {"Join", KindNone, 0},
	StopWorld:  {"StopWorld", KindNone, 0},
	StartWorld: {"StartWorld", KindNone, 0},
	Finalize:   {"Finalize", KindNone, 0},
	Pin:        {"Pin", KindNone, 0},
	Unpin:      {"Unpin", KindNone, 0},

	CondWait:        {"CondWait", KindCond, withMutex},
	CondWaitTimed:   {"CondWaitTimed", KindCond, takesTimeout | withMutex},
	CondWaitContext: {"CondWaitContext", KindCond, takesContext | withMutex},
	Signal:          {"Signal", KindCond, 0},
	Broadcast:       {"Broadcast", KindCond, 0},

	Add:              {"Add", KindGroup, 0},
	GroupWait:        {"GroupWait", KindGroup, 0},
	GroupWaitTimed:   {"GroupWaitTimed", KindGroup, takesTimeout},
	GroupWaitContext: {"GroupWaitContext", KindGroup, takesContext},
}

func (op Op) String() string { return forms[op].name }

func (op Op) has(anyOf trait) bool { return forms[op].traits&anyOf != 0 }

// InC reports whether the C side performs op.
func (op Op) InC() bool { return op != Spawn && op < firstTwinOp }

// Timed reports whether op takes Call.Timeout.
func (op Op) Timed() bool { return op.has(takesTimeout) }

// Cancellable reports whether op takes a context.
func (op Op) Cancellable() bool { return op.has(takesContext) }

// MayWait reports whether a port's op may go to sleep until another thread does something.
func (op Op) MayWait() bool { return op.has(mayWait | takesTimeout | takesContext) }

// HasResult reports whether op can return anything but OK, misuse apart.
func (op Op) HasResult() bool { return op.has(hasResult | takesTimeout | takesContext) }
