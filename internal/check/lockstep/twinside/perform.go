//go:build pysync_explore

package twinside

import (
	"errors"
	"unsafe"

	"github.com/pysync/pysync/internal/check/common/program"
	"github.com/pysync/pysync/internal/check/common/sched"
	"github.com/pysync/pysync/pure"
)

// The arena has room for the types that are laid out in it.
var (
	_ [24 - unsafe.Sizeof(pure.RecursiveMutex{})]byte
	_ [8 - unsafe.Sizeof(pure.WaitGroup{})]byte
)

var errFailed = errors.New("the once function failed")

func result(ok bool) int64 {
	if ok {
		return program.OK
	}
	return program.No
}

// perform makes c through the public API: the methods that take a Thread in a
// program whose threads have one, and the plain methods otherwise.
func (s *Side) perform(th *thread, c *program.Call) int64 {
	if s.program.Attached && !c.Native {
		if r, ok := s.performAs(th, c); ok {
			return r
		}
	}
	on, ctx := s.arena.Address(c.On), s.ctx
	mutex, event, rw := (*pure.Mutex)(on), (*pure.Event)(on), (*pure.RWMutex)(on)
	recursive, seq, group := (*pure.RecursiveMutex)(on), (*pure.SeqLock)(on), (*pure.WaitGroup)(on)
	switch c.Op {
	case program.Lock:
		mutex.Lock()
	case program.TryLock:
		return result(mutex.TryLock())
	case program.LockTimed:
		return int64(mutex.LockTimed(c.Timeout, pure.LockFlags(c.Flags)))
	case program.LockContext:
		return result(mutex.LockContext(ctx) == nil)
	case program.Unlock:
		mutex.Unlock()
	case program.TryUnlock:
		return result(mutex.TryUnlock())
	case program.IsLocked:
		return result(mutex.IsLocked())

	case program.RawLock:
		(*pure.RawMutex)(on).Lock()
	case program.RawUnlock:
		(*pure.RawMutex)(on).Unlock()

	case program.Notify:
		event.Notify()
	case program.IsSet:
		return result(event.IsSet())
	case program.EventWait:
		event.Wait()
	case program.EventWaitTimed:
		return result(event.WaitTimed(c.Timeout, c.Flags&program.Detaching != 0))
	case program.EventWaitContext:
		return result(event.WaitContext(ctx) == nil)

	case program.Do:
		return result((*pure.OnceFlag)(on).Do(s.onceFunction) == nil)
	case program.BeginDo:
		return s.beginDo(th, (*pure.OnceFlag)(on))
	case program.Join:
		s.runtimeStep(sched.Join)
	case program.Done:
		return result((*pure.OnceFlag)(on).Done())

	case program.RecursiveLock:
		recursive.Lock(th.ident)
	case program.RecursiveUnlock:
		recursive.Unlock(th.ident)
	case program.RecursiveLockTimed:
		return int64(recursive.LockTimed(th.ident, c.Timeout, pure.LockFlags(c.Flags)))
	case program.RecursiveTryUnlock:
		return result(recursive.TryUnlock(th.ident))
	case program.IsLockedBy:
		return result(recursive.IsLockedBy(th.ident))

	case program.RLock:
		rw.RLock()
	case program.TryRLock:
		return result(rw.TryRLock())
	case program.RLockContext:
		return result(rw.RLockContext(ctx) == nil)
	case program.RUnlock:
		rw.RUnlock()
	case program.WLock:
		rw.Lock()
	case program.TryWLock:
		return result(rw.TryLock())
	case program.WLockContext:
		return result(rw.LockContext(ctx) == nil)
	case program.WUnlock:
		rw.Unlock()

	case program.LockWrite:
		seq.LockWrite()
	case program.UnlockWrite:
		seq.UnlockWrite()
	case program.AbandonWrite:
		seq.AbandonWrite()
	case program.BeginRead:
		return int64(seq.BeginRead())
	case program.EndRead:
		return result(seq.EndRead(uint32(th.value)))
	case program.SeqAfterFork:
		s.runtimeStep(sched.Enter)
		return result(seq.AfterFork())

	case program.Store, program.Park, program.Load, program.Equals, program.Increment:
		return s.onWord(th, c)
	case program.Unpark:
		return unpark(on)
	case program.UnparkAll:
		pure.UnparkAll(on)

	case program.CondWait:
		s.condOf(c).Wait()
	case program.CondWaitTimed:
		return result(s.condOf(c).WaitTimed(c.Timeout))
	case program.CondWaitContext:
		return result(s.condOf(c).WaitContext(ctx) == nil)
	case program.Signal:
		s.cond(c.On).Signal()
	case program.Broadcast:
		s.cond(c.On).Broadcast()

	case program.Add:
		if c.Value == -1 {
			group.Done()
		} else {
			group.Add(int(c.Value))
		}
	case program.GroupWait:
		group.Wait()
	case program.GroupWaitTimed:
		return result(group.WaitTimed(c.Timeout))
	case program.GroupWaitContext:
		return result(group.WaitContext(ctx) == nil)

	default:
		panic("the twin cannot perform " + c.String())
	}
	return program.OK
}

// performAs makes c if it is a call that takes a Thread.
func (s *Side) performAs(th *thread, c *program.Call) (int64, bool) {
	on, ctx, t := s.arena.Address(c.On), s.ctx, &th.state
	mutex, event, rw := (*pure.Mutex)(on), (*pure.Event)(on), (*pure.RWMutex)(on)
	switch c.Op {
	case program.Lock:
		mutex.LockAs(t)
	case program.LockTimed:
		return int64(mutex.LockTimedAs(t, c.Timeout, pure.LockFlags(c.Flags))), true
	case program.LockContext:
		return result(mutex.LockContextAs(ctx, t) == nil), true
	case program.EventWait:
		event.WaitAs(t)
	case program.EventWaitTimed:
		return result(event.WaitTimedAs(t, c.Timeout, c.Flags&program.Detaching != 0)), true
	case program.EventWaitContext:
		return result(event.WaitContextAs(ctx, t) == nil), true
	case program.Do:
		return result((*pure.OnceFlag)(on).DoAs(t, s.onceFunction) == nil), true
	case program.Join, program.StopWorld, program.StartWorld, program.Finalize:
		s.onWorld(t, c)
	case program.RecursiveLock:
		(*pure.RecursiveMutex)(on).LockAs(t, th.ident)
	case program.RecursiveLockTimed:
		return int64((*pure.RecursiveMutex)(on).LockTimedAs(t, th.ident, c.Timeout, pure.LockFlags(c.Flags))), true
	case program.RLock:
		rw.RLockAs(t)
	case program.RLockContext:
		return result(rw.RLockContextAs(ctx, t) == nil), true
	case program.WLock:
		rw.LockAs(t)
	case program.WLockContext:
		return result(rw.LockContextAs(ctx, t) == nil), true
	case program.Begin:
		th.depth++
		th.sections[th.depth-1].Begin(t, mutex)
	case program.Begin2:
		th.depth++
		th.sections[th.depth-1].Begin2(t, mutex, (*pure.Mutex)(s.arena.Address(c.With)))
	case program.End:
		th.depth--
		th.sections[th.depth].End(t)
	case program.Detach:
		t.Suspend()
	case program.Attach:
		t.Resume()
	default:
		return 0, false
	}
	return program.OK, true
}

func (s *Side) onceFunction() error {
	s.stop(sched.Event{Kind: sched.Body})
	return s.onceResult()
}

// beginDo runs a once function that ends the BeginDo, and makes th's next calls. The rest of
// the BeginDo is the EndDo.
func (s *Side) beginDo(th *thread, once *pure.OnceFlag) int64 {
	ran, native := false, th.call.Native
	fn := func() error {
		ran, th.call = true, nil
		th.onces++
		s.events = append(s.events, sched.Event{Kind: sched.Return, A: program.OK})
		for !s.abandoning {
			s.pause(th)
			if s.abandoning {
				break
			} else if th.call.Op == program.EndDo {
				th.onces--
				return s.onceResult()
			}
			s.serve(th)
		}
		panic(abandoned{})
	}
	if s.program.Attached && !native {
		return result(once.DoAs(&th.state, fn) == nil && ran)
	}
	return result(once.Do(fn) == nil && ran)
}

func (s *Side) onceResult() error {
	if s.current.value != program.OK {
		return errFailed
	}
	return nil
}

func (s *Side) condOf(c *program.Call) *pure.Cond {
	cond := s.cond(c.On)
	cond.L = (*pure.Mutex)(s.arena.Address(c.With))
	return cond
}

func unpark(on unsafe.Pointer) int64 {
	woken := int64(-2) // as in C, if the function is never called
	pure.Unpark(on, func(arg any, more bool) {
		name, _ := arg.(pure.Ident)
		woken = int64(name)<<1 | result(more)
	})
	return woken
}

func (s *Side) onWord(th *thread, c *program.Call) int64 {
	switch c.On.Size() {
	case 1:
		return onWord[uint8](s, th, c)
	case 2:
		return onWord[uint16](s, th, c)
	case 4:
		return onWord[uint32](s, th, c)
	}
	return onWord[uint64](s, th, c)
}

var parkResults = [...]int64{
	pure.ParkOK: program.OK, pure.ParkTimeout: program.No, pure.ParkAgain: program.Again,
	pure.ParkIntr: program.Interrupted,
}

func onWord[T uint8 | uint16 | uint32 | uint64](s *Side, th *thread, c *program.Call) int64 {
	word, detach := (*T)(s.arena.Address(c.On)), c.Flags&program.Detaching != 0
	step := func(kind sched.Kind, value T) T {
		s.stop(sched.Event{
			Kind: kind, Size: uint32(c.On.Size()), Address: uint64(uintptr(unsafe.Pointer(word))), A: uint64(value),
		})
		if kind == sched.Store {
			*word = value
		}
		return *word
	}
	switch {
	case c.Op == program.Load:
		return int64(step(sched.Load, 0))
	case c.Op == program.Equals:
		return result(step(sched.Load, 0) == T(c.Value))
	case c.Op == program.Increment:
		step(sched.Store, step(sched.Load, 0)+T(c.Value))
		return program.OK
	case c.Op == program.Store:
		step(sched.Store, T(c.Value))
		return program.OK
	case s.program.Attached:
		return parkResults[pure.ParkIfEqualAs(&th.state, word, T(c.Value), c.Timeout, th.ident, detach)]
	}
	return parkResults[pure.ParkIfEqual(word, T(c.Value), c.Timeout, th.ident, detach)]
}
