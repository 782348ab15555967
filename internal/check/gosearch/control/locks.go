package control

import (
	"math"
	"slices"
	"sync"
	"unsafe"
)

// A count is the state of a Mutex, RWMutex, Once or WaitGroup. It lies in that
// value's own memory, which under control package sync never sees.
type count struct {
	n       int32 // readers or tasks; -1 for a writer
	writers int32 // that wait for an RWMutex
}

// None of these holds a pointer, and each has room.
var _ [min(unsafe.Sizeof(sync.Mutex{}), unsafe.Sizeof(sync.RWMutex{}), unsafe.Sizeof(sync.Once{}),
	unsafe.Sizeof(sync.WaitGroup{})) - unsafe.Sizeof(count{})]byte

func countAt(p unsafe.Pointer) *count { return (*count)(p) }

func (c *count) admitsReader() bool { return c.n >= 0 && c.writers == 0 }

var (
	locking       = &Action{"locks %s", "mutex", writes, zero}
	trying        = &Action{"tries to lock %s", "mutex", writes, always}
	unlocking     = &Action{"unlocks %s", "mutex", writes, always}
	announcing    = &Action{"asks to lock %s", "mutex", writes, always}
	readLocking   = &Action{"read-locks %s", "mutex", writes, noWriter}
	readTrying    = &Action{"tries to read-lock %s", "mutex", writes, always}
	readLeaving   = &Action{"read-unlocks %s", "mutex", writes, always}
	enteringOnce  = &Action{"calls Do on %s", "once", writes, notBusy}
	leavingOnce   = &Action{"completes %s", "once", writes, always}
	addingTasks   = &Action{"adds %[2]s to %[1]s", "group", adds, always}
	checkingTasks = &Action{"calls Wait on %s", "group", reads, always}
	awaitingAll   = &Action{"waits on %s", "group", writes, completed}
	joiningCond   = &Action{"joins the waiters of %s", "cond", writes, always}
	awaitingCond  = &Action{"waits on %s", "cond", writes, completed}
	signalling    = &Action{"signals %s", "cond", writes, always}
	broadcasting  = &Action{"broadcasts on %s", "cond", writes, always}
	getting       = &Action{"gets from %s", "pool", writes, always}
	putting       = &Action{"puts into %s", "pool", writes, always}
)

func onCount(a *Action, p unsafe.Pointer) *count {
	Step(Op{Action: a, Address: p, Size: 4})
	return countAt(p)
}

func (c *count) take(n int32, ok bool) bool {
	if ok {
		c.n += n
		current.held++
	}
	return ok
}

func (c *count) give(n int32, ok bool) {
	if !ok {
		const fatal = "sync: a mutex is unlocked that is not locked in that way"
		if current.number >= threads {
			current.fail(fatal) // which no recover may hide
		}
		panic(fatal)
	}
	c.n -= n
	current.held = max(current.held-1, 0) // another goroutine may have locked it
}

// Lock locks the Mutex at p. Its waiters get it in any order.
func Lock(p unsafe.Pointer) { onCount(locking, p).take(-1, true) }

// WriteLock locks the RWMutex at p, and keeps new readers out while it waits.
func WriteLock(p unsafe.Pointer) {
	c := onCount(announcing, p)
	taken := c.take(-1, c.n == 0)
	if !taken {
		abortPeek()
		c.writers++
		Lock(p)
		c.writers--
	}
}

// TryLock is that method of the Mutex or RWMutex at p, as are the next four.
func TryLock(p unsafe.Pointer) bool {
	c := onCount(trying, p)
	return c.take(-1, c.n == 0)
}

// Unlock panics where package sync would end the process.
func Unlock(p unsafe.Pointer) {
	c := onCount(unlocking, p)
	c.give(-1, c.n < 0)
}

// RLock waits for the writers that hold or want the lock.
func RLock(p unsafe.Pointer) { onCount(readLocking, p).take(1, true) }

// TryRLock fails where RLock would wait.
func TryRLock(p unsafe.Pointer) bool {
	c := onCount(readTrying, p)
	return c.take(1, c.admitsReader())
}

// RUnlock panics where package sync would end the process.
func RUnlock(p unsafe.Pointer) {
	c := onCount(readLeaving, p)
	c.give(1, c.n > 0)
}

const (
	onceRunning = 1
	onceDone    = 2
)

// Do is that method of the Once at p. A Once that is done never changes again, so
// there it is no step.
func Do(p unsafe.Pointer, f func()) {
	touch(p, false)
	c := countAt(p)
	if c.n != onceDone {
		onCount(enteringOnce, p)
	}
	if c.n != onceDone {
		c.n = onceRunning
		defer func() { onCount(leavingOnce, p).n = onceDone }()
		f()
	}
}

// AddTasks is Add of the WaitGroup at p.
func AddTasks(p unsafe.Pointer, delta int) {
	c := countAt(p)
	Step(Op{Action: addingTasks, Address: p, Size: 4, A: uint64(delta)})
	c.n += int32(delta)
	if c.n < 0 {
		panic("sync: a WaitGroup's counter is below zero")
	}
	if c.n == 0 {
		wake(p, math.MaxInt)
	}
}

// AwaitTasks is Wait of the WaitGroup at p.
func AwaitTasks(p unsafe.Pointer) {
	c := onCount(checkingTasks, p)
	if c.n > 0 {
		abortPeek()
		current.join(p, nil, 0)
		current.await(Op{Action: awaitingAll, Address: p})
		if c.n > 0 {
			panic("sync: a WaitGroup is used again before an earlier Wait has returned")
		}
	}
}

// CondWait is Wait of the Cond at p, whose lock is l.
func CondWait(p unsafe.Pointer, l sync.Locker) {
	abortPeek()
	Step(Op{Action: joiningCond, Address: p})
	// l may be a lock that itself sleeps, so this wait is kept apart until it begins.
	ticket := &G{number: -1, ended: true}
	ticket.join(p, nil, 0)
	l.Unlock()
	g := current
	if !ticket.waiting.done {
		i := slices.Index(queues[p], waiter{g: ticket})
		queues[p][i].g, g.waiting = g, ticket.waiting
		g.await(Op{Action: awaitingCond, Address: p})
	}
	l.Lock()
}

// Signal wakes the first waiter of the Cond at p.
func Signal(p unsafe.Pointer) {
	Step(Op{Action: signalling, Address: p})
	wake(p, 1)
}

// Broadcast wakes all the waiters of the Cond at p.
func Broadcast(p unsafe.Pointer) {
	Step(Op{Action: broadcasting, Address: p})
	wake(p, math.MaxInt)
}

// pools are emptied before each schedule, as the collector might empty them.
// Within one they reuse, which is when a stale value does harm.
var pools = map[unsafe.Pointer][]any{}

// Get takes a value out of the Pool at p, or returns nil. To get any but the latest,
// as a goroutine on another processor might, costs a preemption.
func Get(p unsafe.Pointer) (x any) {
	Step(Op{Action: getting, Address: p})
	values := pools[p]
	n := min(len(values), maxAnswers-1) // only the last few, and then none
	age := ask(n+1, 1)
	if age < n {
		i := len(values) - 1 - age
		x = values[i]
		pools[p] = slices.Delete(values, i, i+1)
	}
	return x
}

// Put adds x to the Pool at p.
func Put(p unsafe.Pointer, x any) {
	Step(Op{Action: putting, Address: p})
	if x != nil {
		pools[p] = append(pools[p], x)
	}
}
