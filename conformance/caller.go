package conformance

import (
	"context"
	"errors"
	"runtime"
	"slices"

	"github.com/pysync/pysync/internal/check/program"
	"github.com/pysync/pysync/pure"
)

// A caller makes a program's calls on a port, as one thread. Every layer of the
// suite reaches a port through it. A panic of the port passes through.
type caller struct {
	side   *side
	locks  *locks
	number int        // from 1; it is what Unpark reports of this thread
	ident  pure.Ident // for a recursive mutex
	thread Thread     // nil unless the program's threads are attached

	waits context.Context // for WLockContext
	once  func() error    // if not nil, it is the function of every Do

	// step, if not nil, is called where the program itself touches what is shared:
	// inside the function of a Do, and before a Store.
	step func(*program.Call)

	pinned   bool
	begun    [program.PerKind]uint32
	sections []section
	detached bool
}

type section struct {
	on, with program.Object
	end      func()
}

// errAttempt is what a once function fails with.
var errAttempt = errors.New("fails")

// Results that only a faulty port gives.
const (
	noCallback = -2 // Unpark did not call its function
	nonsense   = -3 // an unknown status, error or park argument
)

// perform makes a call that needsOf knows, and returns its result.
func (c *caller) perform(call *program.Call) int64 {
	if c.thread != nil {
		if result, ok := c.performAs(call); ok {
			return result
		}
	}
	return c.performPlain(call)
}

// performAs makes call if it is one that a Thread has.
func (c *caller) performAs(call *program.Call) (result int64, ok bool) {
	on := c.locks[call.On]
	switch call.Op {
	case program.Lock:
		return int64(c.thread.LockTimed(on.(Mutex), program.Forever, pure.LockDetach)), true
	case program.LockTimed:
		return int64(c.thread.LockTimed(on.(Mutex), call.Timeout, pure.LockFlags(call.Flags))), true
	case program.EventWait:
		return resultOf(c.thread.WaitTimed(on.(Event), program.Forever, true)), true
	case program.EventWaitTimed:
		return resultOf(c.thread.WaitTimed(on.(Event), call.Timeout, call.Flags&program.Detaching != 0)), true
	case program.Begin, program.Begin2:
		second, _ := c.locks[call.With].(Mutex)
		end := c.thread.Begin(on.(Mutex), second)
		c.sections = append(c.sections, section{call.On, call.With, end})
	case program.End:
		c.endSection(len(c.sections) - 1)
	case program.Detach:
		c.thread.Suspend()
		c.detached = true
	case program.Attach:
		c.thread.Resume()
		c.detached = false
	default:
		return 0, false
	}
	return program.OK, true
}

func (c *caller) endSection(at int) {
	c.sections[at].end()
	c.sections = slices.Delete(c.sections, at, at+1)
}

// performPlain makes call as a thread that has no thread state.
func (c *caller) performPlain(call *program.Call) int64 {
	switch on := c.locks[call.On]; call.Op {
	case program.Lock, program.RawLock, program.WLock:
		on.(interface{ Lock() }).Lock()
	case program.Unlock, program.RawUnlock, program.WUnlock:
		on.(interface{ Unlock() }).Unlock()
	case program.TryLock:
		return resultOf(on.(Mutex).TryLock())
	case program.LockTimed:
		return int64(on.(TimedMutex).LockTimed(call.Timeout, pure.LockFlags(call.Flags)))
	case program.TryUnlock:
		return resultOf(on.(Mutex).TryUnlock())
	case program.IsLocked:
		return resultOf(on.(Mutex).IsLocked())

	case program.Notify:
		on.(Event).Notify()
	case program.IsSet:
		return resultOf(on.(Event).IsSet())
	case program.EventWait:
		on.(Event).Wait()
	case program.EventWaitTimed:
		return resultOf(on.(Event).WaitTimed(call.Timeout, call.Flags&program.Detaching != 0))

	case program.Do:
		return c.do(on.(OnceFlag), call)
	case program.Done:
		return resultOf(on.(OnceFlag).Done())

	case program.RecursiveLock:
		on.(RecursiveMutex).Lock(c.identity())
	case program.RecursiveUnlock:
		on.(RecursiveMutex).Unlock(c.identity())
	case program.IsLockedBy:
		return resultOf(on.(RecursiveMutex).IsLockedBy(c.identity()))

	case program.RLock:
		on.(RWMutex).RLock()
	case program.RUnlock:
		on.(RWMutex).RUnlock()
	case program.WLockContext:
		return attempt(on.(CancellableRWMutex).LockContext(c.waits), c.waits.Err())

	case program.LockWrite:
		on.(SeqLock).LockWrite()
	case program.UnlockWrite:
		on.(SeqLock).UnlockWrite()
	case program.AbandonWrite:
		on.(SeqLock).AbandonWrite()
	case program.BeginRead:
		c.begun[call.On.Index()] = on.(SeqLock).BeginRead()
		return int64(c.begun[call.On.Index()])
	case program.EndRead:
		return resultOf(on.(SeqLock).EndRead(c.begun[call.On.Index()]))
	case program.SeqAfterFork:
		return resultOf(on.(SeqLock).AfterFork())

	case program.Store:
		c.beforeStep(call)
		on.(word).store(uint64(call.Value))
	case program.Park:
		return c.park(on.(word), call)
	case program.Unpark:
		return unpark(on.(word))
	case program.UnparkAll:
		on.(word).lot.UnparkAll(on.(word).at)

	default:
		panic("conformance: a Port has no " + call.Op.String())
	}
	return program.OK
}

func resultOf(ok bool) int64 {
	if ok {
		return program.OK
	}
	return program.No
}

// attempt is the result of a call that returned err, and may fail with expected.
func attempt(err, expected error) int64 {
	if err != nil && !errors.Is(err, expected) {
		return nonsense
	}
	return resultOf(err == nil)
}

func (c *caller) beforeStep(call *program.Call) {
	if c.step != nil {
		c.step(call)
	}
}

func (c *caller) do(flag OnceFlag, call *program.Call) int64 {
	fn := c.once
	if fn == nil {
		fn = func() error {
			if c.beforeStep(call); call.Value != program.OK {
				return errAttempt
			}
			return nil
		}
	}
	return attempt(flag.Do(fn), errAttempt)
}

// parkStatuses has the status that each result of a Park stands for.
var parkStatuses = []pure.ParkStatus{
	program.No: pure.ParkTimeout, program.OK: pure.ParkOK, program.Interrupted: pure.ParkIntr, program.Again: pure.ParkAgain,
}

// A parker is the park argument of the caller with that number.
type parker int

func (c *caller) park(w word, call *program.Call) int64 {
	status := w.lot.Park(w.at, w.size, uint64(call.Value), call.Timeout, parker(c.number))
	if result := slices.Index(parkStatuses, status); result >= 0 {
		return int64(result)
	}
	return nonsense
}

func unpark(w word) int64 {
	result := int64(noCallback)
	w.lot.Unpark(w.at, func(arg any, more bool) {
		woken, ok := arg.(parker)
		if result = int64(woken)<<1 | resultOf(more); !ok && arg != nil {
			result = nonsense
		}
	})
	return result
}

// identity returns the caller's Ident, and gives it an OS thread of its own if
// that is what the port goes by.
func (c *caller) identity() pure.Ident {
	if c.side.osThreadIDs && !c.pinned {
		runtime.LockOSThread()
		c.pinned = true
	}
	return c.ident
}

// unpin gives back the OS thread that identity took, if it took one.
func (c *caller) unpin() {
	if c.pinned {
		runtime.UnlockOSThread()
		c.pinned = false
	}
}
