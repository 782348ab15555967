package port

import (
	"context"
	"errors"
	"runtime"
	"slices"
	"sync"
	"time"

	"github.com/pysync/pysync/internal/check/common/program"
	"github.com/pysync/pysync/pure"
)

// A Caller makes calls on Locks, as one thread. A panic of the port passes through.
type Caller struct {
	Locks  *Locks
	Number int // from 1; it is what Unpark reports of this thread
	Ident  pure.Ident

	Context context.Context // for the calls that take one
	Once    func() error    // if not nil, it is the function of every Do

	// Step, if not nil, is called where the program itself touches what is shared:
	// inside the function of a Do, and before a Store.
	Step func(*program.Call)

	// Starting counts the threads of an attached program on a library. Each waits, detached, until all
	// have a thread state: Python may stop the world to make one, which an idle attached thread would hold up.
	Starting *sync.WaitGroup

	Sections []Section // those that are open, innermost last
	Detached bool

	thread Thread // nil unless the program's threads are attached
	pinned bool
	begun  [program.PerKind]uint32
}

// A Section is a critical section that has begun.
type Section struct {
	On, With program.Object
	end      func()
}

// ErrAttempt is what a once function fails with, and what a callback panics with.
var ErrAttempt = errors.New("fails")

// Results that only a faulty port gives.
const (
	NoCallback = -2 // Unpark did not call its function
	Nonsense   = -3 // an unknown status, error or park argument
)

// Panicking is the Value of an Unpark that makes its callback panic.
const Panicking = 1

// A ReadLocker is a lock that readers share.
type ReadLocker interface {
	RLock()
	RUnlock()
}

// readers is what RLocker returns, as a ReadLocker.
type readers struct{ sync.Locker }

func (r readers) RLock()   { r.Lock() }
func (r readers) RUnlock() { r.Unlock() }

// The other methods that the calls need.
type (
	tryUnlocker interface{ TryUnlock() bool }
	timedLocker interface {
		LockTimed(time.Duration, pure.LockFlags) pure.LockStatus
	}
	event interface {
		IsSet() bool
		Notify()
		Wait()
		WaitTimed(timeout time.Duration, detach bool) bool
	}
	onceFlag interface {
		Do(func() error) error
		Done() bool
	}
	recursive interface {
		Lock(pure.Ident)
		Unlock(pure.Ident)
		IsLockedBy(pure.Ident) bool
	}
	timedRecursive interface {
		LockTimed(pure.Ident, time.Duration, pure.LockFlags) pure.LockStatus
	}
	seqLock interface {
		LockWrite()
		UnlockWrite()
		AbandonWrite()
		BeginRead() uint32
		EndRead(begun uint32) bool
		AfterFork() bool
	}
)

// Serve calls fn, in which c makes its calls, with a thread state if attached is set.
func (c *Caller) Serve(attached bool, fn func()) {
	defer c.unpin()
	if !attached {
		fn()
		return
	}
	started := func() {}
	if c.Locks.Side.IsLibrary() {
		started = sync.OnceFunc(c.Starting.Done)
	}
	defer started() // even if it cannot get a thread state
	c.Locks.Side.WithThread(func(t Thread) {
		c.thread = t
		if c.Locks.Side.IsLibrary() {
			t.Suspend()
			started()
			c.Starting.Wait()
			t.Resume()
		}
		fn()
	})
}

// Perform makes a call that the side can run, and returns its result.
func (c *Caller) Perform(call *program.Call) int64 {
	threads := c.Locks.Side.Threads
	if threads != nil && call.Op.MayWait() {
		defer threads.Enter()()
	}
	if c.thread == nil {
		return c.performPlain(call)
	}
	on := c.Locks.of[call.On]
	switch call.Op {
	case program.Lock:
		return int64(c.thread.LockTimed(on, program.Forever, pure.LockDetach))
	case program.LockTimed:
		return int64(c.thread.LockTimed(on, call.Timeout, pure.LockFlags(call.Flags)))
	case program.EventWait:
		return ResultOf(c.thread.WaitTimed(on, program.Forever, true))
	case program.EventWaitTimed:
		return ResultOf(c.thread.WaitTimed(on, call.Timeout, call.Flags&program.Detaching != 0))
	case program.Begin, program.Begin2:
		end := c.thread.Begin(on, c.Locks.of[call.With])
		c.Sections = append(c.Sections, Section{call.On, call.With, end})
	case program.End:
		c.EndSection(len(c.Sections) - 1)
	case program.Detach:
		c.thread.Suspend()
		c.Detached = true
	case program.Attach:
		c.thread.Resume()
		c.Detached = false
	default:
		return c.performPlain(call)
	}
	return program.OK
}

// EndSection ends Sections[at], which is misuse unless it is the innermost.
func (c *Caller) EndSection(at int) {
	c.Sections[at].end()
	c.Sections = slices.Delete(c.Sections, at, at+1)
}

// performPlain makes call as a thread that has no thread state.
func (c *Caller) performPlain(call *program.Call) int64 {
	on := c.Locks.of[call.On]
	if call.Flags&program.ViaRLocker != 0 {
		on = readers{on.(interface{ RLocker() sync.Locker }).RLocker()}
	}
	switch call.Op {
	case program.Lock, program.RawLock, program.WLock:
		on.(sync.Locker).Lock()
	case program.Unlock, program.RawUnlock, program.WUnlock:
		on.(sync.Locker).Unlock()
	case program.TryLock, program.TryWLock:
		return ResultOf(on.(interface{ TryLock() bool }).TryLock())
	case program.TryRLock:
		return ResultOf(on.(interface{ TryRLock() bool }).TryRLock())
	case program.LockTimed:
		return int64(on.(timedLocker).LockTimed(call.Timeout, pure.LockFlags(call.Flags)))
	case program.TryUnlock:
		return ResultOf(on.(tryUnlocker).TryUnlock())
	case program.IsLocked:
		return ResultOf(on.(interface{ IsLocked() bool }).IsLocked())

	case program.Notify:
		on.(event).Notify()
	case program.IsSet:
		return ResultOf(on.(event).IsSet())
	case program.EventWait:
		on.(event).Wait()
	case program.EventWaitTimed:
		return ResultOf(on.(event).WaitTimed(call.Timeout, call.Flags&program.Detaching != 0))

	case program.Do:
		return c.do(on.(onceFlag), call)
	case program.Done:
		return ResultOf(on.(onceFlag).Done())

	case program.RecursiveLock:
		on.(recursive).Lock(c.identity())
	case program.RecursiveUnlock:
		on.(recursive).Unlock(c.identity())
	case program.RecursiveLockTimed:
		return int64(on.(timedRecursive).LockTimed(c.identity(), call.Timeout, pure.LockFlags(call.Flags)))
	case program.RecursiveTryUnlock:
		return ResultOf(on.(interface{ TryUnlock(pure.Ident) bool }).TryUnlock(c.identity()))
	case program.IsLockedBy:
		return ResultOf(on.(recursive).IsLockedBy(c.identity()))

	case program.RLock:
		on.(ReadLocker).RLock()
	case program.RUnlock:
		on.(ReadLocker).RUnlock()
	case program.LockContext, program.WLockContext:
		return c.unlessCancelled(on.(interface{ LockContext(context.Context) error }).LockContext)
	case program.RLockContext:
		return c.unlessCancelled(on.(interface{ RLockContext(context.Context) error }).RLockContext)
	case program.EventWaitContext:
		return c.unlessCancelled(on.(interface{ WaitContext(context.Context) error }).WaitContext)

	case program.LockWrite:
		on.(seqLock).LockWrite()
	case program.UnlockWrite:
		on.(seqLock).UnlockWrite()
	case program.AbandonWrite:
		on.(seqLock).AbandonWrite()
	case program.BeginRead:
		c.begun[call.On.Index()] = on.(seqLock).BeginRead()
		return int64(c.begun[call.On.Index()])
	case program.EndRead:
		return ResultOf(on.(seqLock).EndRead(c.begun[call.On.Index()]))
	case program.SeqAfterFork:
		return ResultOf(on.(seqLock).AfterFork())

	case program.Store:
		c.beforeStep(call)
		on.(word).store(uint64(call.Value))
	case program.Park:
		return c.park(on.(word), call)
	case program.Unpark:
		return unpark(on.(word), call)
	case program.UnparkAll:
		on.(word).lot.UnparkAll(on.(word).at)

	default:
		panic("a port has no " + call.Op.String())
	}
	return program.OK
}

// ResultOf returns the result of a call that reports ok.
func ResultOf(ok bool) int64 {
	if ok {
		return program.OK
	}
	return program.No
}

// unlessCancelled makes a call that may fail, with any error, once its context is cancelled.
func (c *Caller) unlessCancelled(call func(context.Context) error) int64 {
	err := call(c.Context)
	if err != nil && c.Context.Err() == nil {
		return Nonsense
	}
	return ResultOf(err == nil)
}

func (c *Caller) beforeStep(call *program.Call) {
	if c.Step != nil {
		c.Step(call)
	}
}

func (c *Caller) do(flag onceFlag, call *program.Call) int64 {
	fn := c.Once
	if fn == nil {
		fn = func() error {
			c.beforeStep(call)
			if call.Value != program.OK {
				return ErrAttempt
			}
			return nil
		}
	}
	err := flag.Do(fn)
	if err != nil && !errors.Is(err, ErrAttempt) {
		return Nonsense
	}
	return ResultOf(err == nil)
}

// ParkStatuses has the status that each result of a Park stands for.
var ParkStatuses = []pure.ParkStatus{
	program.No: pure.ParkTimeout, program.OK: pure.ParkOK, program.Interrupted: pure.ParkIntr,
	program.Again: pure.ParkAgain,
}

// A parker is the park argument of the caller with that number.
type parker int

func (c *Caller) park(w word, call *program.Call) int64 {
	status := w.lot.Park(w.at, w.size, uint64(call.Value), call.Timeout, parker(c.Number))
	result := slices.Index(ParkStatuses, status)
	if result >= 0 {
		return int64(result)
	}
	return Nonsense
}

func unpark(w word, call *program.Call) int64 {
	result := int64(NoCallback)
	w.lot.Unpark(w.at, func(arg any, more bool) {
		if call.Value == Panicking {
			panic(ErrAttempt)
		}
		woken, ok := arg.(parker)
		result = int64(woken)<<1 | ResultOf(more)
		if !ok && arg != nil {
			result = Nonsense
		}
	})
	return result
}

// identity returns the caller's Ident, and gives it an OS thread of its own if
// that is what the port goes by.
func (c *Caller) identity() pure.Ident {
	if c.Locks.Side.OSThreadIDs && !c.pinned {
		runtime.LockOSThread()
		c.pinned = true
	}
	return c.Ident
}

// unpin gives back the OS thread that identity took, if it took one.
func (c *Caller) unpin() {
	if c.pinned {
		runtime.UnlockOSThread()
		c.pinned = false
	}
}
