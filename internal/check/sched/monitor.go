package sched

import (
	"github.com/pysync/pysync/internal/check/program"
)

// A monitor checks what each primitive promises, from calls and results alone. It
// would catch a mistake that both sides make. Its methods return what is wrong.
type monitor struct {
	owner [program.NumObjects]uint8 // a thread, from 1

	happened [program.NumObjects]bool // an event is notified, a once function has succeeded

	// count is, by the object's kind: its readers, how often its owner holds it, its
	// tasks, or the writes that it has seen.
	count [program.NumObjects]int32
	seen  [program.MaxThreads][program.PerKind]int32 // the writes at each thread's BeginRead

	sections [program.MaxThreads]sectionStack

	// weak says that a seqlock's reader may be behind its writers. Its data then
	// shows whether that does harm.
	weak bool
}

type sectionStack struct {
	mutexes  [program.MaxSections + 1][2]program.Object // the first entry is empty
	depth    int
	detached bool
}

const (
	twoOwners       = "two threads hold one lock"
	readerOvertakes = "a reader gets in ahead of a waiting writer"
)

// began is told when c makes its first step, or returns without one.
func (m *monitor) began(t int, c *program.Call) {
	if stack := &m.sections[t]; !c.Op.Timed() || c.Flags&program.Detaching != 0 {
		for _, o := range stack.mutexes[stack.depth] {
			if m.owner[o] == uint8(t+1) {
				m.owner[o] = 0
			}
		}
	}
	switch c.Op {
	case program.UnlockWrite:
		m.count[c.On]++
		m.owner[c.On] = 0
	case program.Unlock, program.TryUnlock, program.RawUnlock, program.WUnlock, program.AbandonWrite, program.SeqAfterFork:
		m.owner[c.On] = 0
	case program.CondWait, program.CondWaitTimed, program.CondWaitContext:
		m.owner[c.With] = 0
	case program.RUnlock:
		m.count[c.On] = max(m.count[c.On]-1, 0)
	case program.RecursiveUnlock, program.RecursiveTryUnlock:
		if m.owner[c.On] == uint8(t+1) {
			if m.count[c.On]--; m.count[c.On] == 0 {
				m.owner[c.On] = 0
			}
		}
	case program.Notify:
		m.happened[c.On] = true
	case program.Add:
		m.count[c.On] = max(m.count[c.On]+int32(c.Value), 0)
	}
}

// returned is told the result of c.
func (m *monitor) returned(t int, c *program.Call, result int64) string {
	if wrong := m.result(t, c, result == program.OK); wrong != "" {
		return wrong
	}
	// Between calls, an attached thread holds its innermost section.
	if stack := &m.sections[t]; !stack.detached {
		for _, o := range stack.mutexes[stack.depth] {
			if o != program.None && m.owner[o] != uint8(t+1) && !m.claim(t, o) {
				return twoOwners
			}
		}
	}
	return ""
}

func (m *monitor) result(t int, c *program.Call, ok bool) string {
	stack := &m.sections[t]
	switch c.Op {
	case program.Lock, program.TryLock, program.LockTimed, program.LockContext, program.RawLock, program.LockWrite:
		return unless(!ok || m.claim(t, c.On), twoOwners)
	case program.CondWait, program.CondWaitTimed, program.CondWaitContext:
		return unless(m.claim(t, c.With), twoOwners)
	case program.WLock, program.WLockContext, program.TryWLock:
		return unless(!ok || m.count[c.On] == 0 && m.claim(t, c.On), twoOwners)
	case program.RLock, program.RLockContext, program.TryRLock:
		if ok {
			m.count[c.On]++
			return unless(m.owner[c.On] == 0, twoOwners)
		}
	case program.RecursiveLock, program.RecursiveLockTimed:
		if ok {
			m.count[c.On]++
			return unless(m.owner[c.On] == uint8(t+1) || m.claim(t, c.On), twoOwners)
		}
	case program.IsSet, program.EventWait, program.EventWaitTimed, program.EventWaitContext:
		return unless(!ok || m.happened[c.On], "an event is seen set before it is notified")
	case program.Do, program.Done:
		return unless(!ok || m.happened[c.On], "a once flag is done before its function has succeeded")
	case program.GroupWait, program.GroupWaitTimed, program.GroupWaitContext:
		return unless(!ok || m.count[c.On] == 0, "a wait group's waiter returns with tasks left")
	case program.BeginRead:
		m.seen[t][c.On.Index()] = m.count[c.On]
		return unless(m.weak || m.owner[c.On] == 0, "a read begins during a write")
	case program.EndRead:
		return unless(!ok || m.weak || m.owner[c.On] == 0 && m.seen[t][c.On.Index()] == m.count[c.On], "a read that overlapped a write is accepted")
	case program.Begin, program.Begin2:
		stack.depth++
		stack.mutexes[stack.depth] = [...]program.Object{c.On, c.With}
	case program.End:
		stack.depth--
	case program.Detach, program.Attach:
		stack.detached = c.Op == program.Detach
	}
	return ""
}

// bodyStarts and bodyEnds are told of the start and end of a once function.
func (m *monitor) bodyStarts(t int, c *program.Call) string {
	return unless(!m.happened[c.On] && m.claim(t, c.On), "a once function runs after a success, or twice at once")
}

func (m *monitor) bodyEnds(c *program.Call) {
	m.owner[c.On], m.happened[c.On] = 0, c.Value == program.OK
}

// atRest checks that a lock can still be used when all threads have finished.
func (m *monitor) atRest(o program.Object, word uint64) string {
	const wrong = "a lock's word does not match its holders at the end"
	held := m.owner[o] != 0
	switch o.Kind() {
	case program.KindMutex, program.KindRecursive, program.KindSeq:
		return unless(word&1 != 0 == held, wrong)
	case program.KindRaw, program.KindRW:
		return unless(word != 0 == (held || m.count[o] > 0), wrong)
	}
	return ""
}

func (m *monitor) claim(t int, o program.Object) bool {
	free := m.owner[o] == 0
	m.owner[o] = uint8(t + 1)
	return free
}

func unless(right bool, wrong string) string {
	if right {
		return ""
	}
	return wrong
}

// justifies checks th's result against what the scheduler let happen in its call.
func (r *run) justifies(th *thread, result int64) string {
	const parked = 2
	op, ok := th.call.Op, result == program.OK
	switch {
	case !ok && op.Cancellable():
		return unless(th.cancelled, "a call fails without being cancelled")
	case !ok && (op == program.CondWaitTimed || op == program.GroupWaitTimed):
		return unless(th.expired, "a wait fails without timing out")
	case ok && th.tooLate && op != program.EventWaitContext && op != program.GroupWaitContext:
		return "a call succeeds with a context that was already cancelled"
	case ok && r.shipped: // which may make more steps after the one that let it in
		return heedsContext(th)
	case ok && (op == program.RLock || op == program.RLockContext || op == program.TryRLock):
		word := r.views[0].word(&action{target: uint32(th.call.On), size: uint32(th.call.On.Size())})
		return unless(word&parked == 0, readerOvertakes)
	}
	return ""
}
