package sched

import (
	"github.com/pysync/pysync/internal/check/common/fault"
	"github.com/pysync/pysync/internal/check/common/program"
)

// A monitor checks what each primitive promises, from calls and results alone. It
// would catch a mistake that both sides make. Its methods return what is wrong.
type monitor struct {
	owner   [program.NumObjects]uint8 // a thread, from 1
	readers [program.NumObjects]uint8 // a bit for each thread

	happened [program.NumObjects]bool // an event is notified, a once function has succeeded

	// count is, by the object's kind: its readers, how often its owner holds it, its
	// tasks, or the writes that it has seen.
	count [program.NumObjects]int32
	seen  [program.MaxThreads][program.PerKind]int32 // the writes at each thread's BeginRead

	sections [program.MaxThreads]sectionStack
	pinned   [program.NumObjects]bool // its section does not let go of it

	// weak says that a seqlock's reader may be behind its writers. Its data then
	// shows whether that does harm.
	weak bool
}

type sectionStack struct {
	mutexes  [program.MaxSections + 1][2]program.Object // the first entry is empty
	depth    int
	detached bool
	stopped  bool // the thread has stopped the world
}

// began is told when c makes its first step, or returns without one.
func (m *monitor) began(t int, c *program.Call) {
	o, stack := c.On, &m.sections[t]
	if !c.Native && (!c.Op.Timed() || c.Flags&program.Detaching != 0) {
		for _, held := range stack.mutexes[stack.depth] {
			if m.holds(t, held) && !m.pinned[held] {
				m.owner[held] = 0
			}
		}
	}
	switch c.Op {
	case program.UnlockWrite:
		m.count[o]++
		m.owner[o] = 0
	case program.Unlock, program.TryUnlock, program.RawUnlock, program.WUnlock, program.AbandonWrite,
		program.SeqAfterFork:
		m.owner[o] = 0
	case program.StartWorld:
		m.owner[o], stack.stopped = 0, false
	case program.EndDo:
		m.BodyEnds(c)
	case program.CondWait, program.CondWaitTimed, program.CondWaitContext:
		m.owner[c.With] = 0
	case program.RUnlock:
		m.readers[o] &^= 1 << t
		m.count[o] = max(m.count[o]-1, 0)
	case program.RecursiveUnlock, program.RecursiveTryUnlock:
		if m.holds(t, o) {
			m.count[o]--
			if m.count[o] == 0 {
				m.owner[o] = 0
			}
		}
	case program.Notify:
		m.happened[o] = true
	case program.Add:
		m.count[o] = max(m.count[o]+int32(c.Value), 0)
	}
}

// returned is told the result of c.
func (m *monitor) returned(t int, c *program.Call, result int64) fault.Kind {
	wrong := m.result(t, c, result == program.OK)
	if wrong != fault.None {
		return wrong
	}
	// Between calls, an attached thread holds its innermost section.
	stack := &m.sections[t]
	if !stack.detached {
		for _, o := range stack.mutexes[stack.depth] {
			if o != program.None && !m.holds(t, o) && !m.claim(t, o) {
				return fault.TwoOwners
			}
		}
	}
	return fault.None
}

func (m *monitor) result(t int, c *program.Call, ok bool) fault.Kind {
	o, stack := c.On, &m.sections[t]
	switch c.Op {
	case program.Lock, program.TryLock, program.LockTimed, program.LockContext, program.RawLock,
		program.WLock, program.WLockContext, program.TryWLock:
		return fault.TwoOwners.Unless(!ok || m.count[o] == 0 && m.claim(t, o))
	case program.LockWrite:
		return fault.TwoOwners.Unless(m.claim(t, o))
	case program.CondWait, program.CondWaitTimed, program.CondWaitContext:
		return fault.TwoOwners.Unless(m.claim(t, c.With))
	case program.RLock, program.RLockContext, program.TryRLock:
		if ok {
			m.count[o]++
			m.readers[o] |= 1 << t
			return fault.TwoOwners.Unless(m.owner[o] == 0)
		}
	case program.RecursiveLock, program.RecursiveLockTimed:
		if ok {
			m.count[o]++
			return fault.TwoOwners.Unless(m.holds(t, o) || m.claim(t, o))
		}
	case program.IsSet, program.EventWait, program.EventWaitTimed, program.EventWaitContext:
		return fault.SetEarly.Unless(!ok || m.happened[o])
	case program.Do, program.Done:
		return fault.DoneEarly.Unless(!ok || m.happened[o])
	case program.GroupWait, program.GroupWaitTimed, program.GroupWaitContext:
		return fault.TasksLeft.Unless(!ok || m.count[o] == 0)
	case program.BeginRead:
		m.seen[t][o.Index()] = m.count[o]
		return fault.ReadDuringWrite.Unless(m.weak || m.owner[o] == 0)
	case program.EndRead:
		return fault.AcceptsOverlap.Unless(!ok || m.weak || m.owner[o] == 0 && !m.writtenSince(t, o))
	case program.Begin, program.Begin2:
		stack.depth++
		stack.mutexes[stack.depth] = [...]program.Object{o, c.With}
		if stack.stopped {
			stack.mutexes[stack.depth] = [2]program.Object{} // it need not take them
		}
	case program.Pin, program.Unpin:
		for _, held := range stack.mutexes[stack.depth] {
			m.pinned[held] = c.Op == program.Pin && held != program.None && (o == program.None || o == held)
		}
	case program.StopWorld:
		stack.stopped = true
		return fault.TwoOwners.Unless(m.claim(t, o))
	case program.BeginDo:
		if ok {
			return m.BodyStarts(t, c)
		}
		return fault.DoneEarly.Unless(m.happened[o])
	case program.End:
		stack.depth--
	case program.Detach, program.Attach:
		stack.detached = c.Op == program.Detach
	}
	return fault.None
}

// BodyStarts is told inside a once function.
func (m *monitor) BodyStarts(t int, c *program.Call) fault.Kind {
	return fault.OnceRunsAgain.Unless(!m.happened[c.On] && m.claim(t, c.On))
}

// BodyEnds is told later in that function.
func (m *monitor) BodyEnds(c *program.Call) {
	m.owner[c.On], m.happened[c.On] = 0, c.Value == program.OK
}

// AtRest checks that a lock can still be used when all threads have finished.
func (m *monitor) AtRest(o program.Object, word uint64) fault.Kind {
	held := m.owner[o] != 0
	switch o.Kind() {
	case program.KindMutex, program.KindRecursive, program.KindSeq:
		return fault.WrongFinalWord.Unless(word&1 != 0 == held)
	case program.KindRaw, program.KindRW:
		return fault.WrongFinalWord.Unless(word != 0 == (held || m.count[o] > 0))
	}
	return fault.None
}

func (m *monitor) holds(t int, o program.Object) bool { return m.owner[o] == uint8(t+1) }

// writtenSince reports whether a write of seq has ended since t began to read it.
func (m *monitor) writtenSince(t int, seq program.Object) bool {
	return m.seen[t][seq.Index()] != m.count[seq]
}

func (m *monitor) claim(t int, o program.Object) bool {
	free := m.owner[o] == 0
	m.owner[o] = uint8(t + 1)
	return free
}

// justifies checks th's result against what the scheduler let happen in its call.
func (r *run) justifies(th *thread, result int64) fault.Kind {
	const parked = 2
	op, ok := th.call.Op, result == program.OK
	switch {
	case !ok && op.Cancellable():
		return fault.NotCancelled.Unless(th.cancelled)
	case !ok && (op == program.CondWaitTimed || op == program.GroupWaitTimed):
		return fault.NotTimedOut.Unless(th.expired)
	case ok && th.tooLate && op != program.EventWaitContext && op != program.GroupWaitContext:
		return fault.AlreadyCancelled
	case ok && r.sides == program.Shipped: // which may make more steps after the one that let it in
		return heedsContext(th)
	case ok && (op == program.RLock || op == program.RLockContext || op == program.TryRLock):
		word := r.first.word(&action{target: uint32(th.call.On), size: uint32(th.call.On.Size())})
		return fault.ReaderOvertakes.Unless(word&parked == 0)
	}
	return fault.None
}
