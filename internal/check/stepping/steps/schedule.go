//go:build linux && amd64

package steps

import (
	"fmt"
	"math/bits"
	"slices"

	"golang.org/x/sys/unix"

	"github.com/pysync/pysync/internal/check/stepping/x86"
	"github.com/pysync/pysync/internal/check/threads/rounds"
)

// schedule runs the threads until each has come to its end.
func (m *machine) schedule() {
	for t := m.threads[0]; ; {
		plain := m.plainChoice(t)
		if plain == nil {
			break
		}
		if !t.spinning {
			t.leg++
			plain = m.choose(point{nil, t.leg, t.number, 0}, m.enabled&^(1<<plain.number), plain)
		}
		for next := plain; next != nil; next = m.advance(t) {
			t = next
		}
	}
	if slices.ContainsFunc(m.threads, (*thread).unfinished) {
		panic(deadlock{})
	}
}

// plainChoice returns the thread that runs after t unless a choice says otherwise: t itself,
// or else the next in turn. One that waits for time to pass, by spinning or in a sleep, comes last.
func (m *machine) plainChoice(t *thread) (waiter *thread) {
	m.findEnabled()
	for i := range m.threads {
		next := m.threads[(int(t.number)+i)%len(m.threads)]
		switch {
		case m.enabled&(1<<next.number) == 0:
		case !next.spinning && next.sleep == nil:
			return next
		case waiter == nil || waiter == t:
			waiter = next
		}
	}
	return waiter
}

func (m *machine) findEnabled() {
	m.enabled = 0
	for _, t := range m.threads {
		if t.sleep != nil && t.sleep.over != nil && t.sleep.over() {
			t.wake()
		}
		if t.unfinished() && (t.sleep == nil || t.sleep.deadline != never) {
			m.enabled |= 1 << t.number
		}
	}
}

// choose returns the thread that the schedule has for p, or else plain.
func (m *machine) choose(p point, others uint8, plain *thread) *thread {
	next := m.chosen(p, others)
	if next != 0 {
		return m.threads[bits.TrailingZeros8(next)]
	}
	return plain
}

// chosen returns the one of options that the schedule has for p, or 0.
func (m *machine) chosen(p point, options uint8) uint8 {
	if len(m.choices) == 0 {
		if options != 0 {
			m.branches = append(m.branches, branch{p, options})
		}
		return 0
	}
	next := uint8(1) << m.choices[0].next & options
	if m.choices[0].point != p || next == 0 {
		return 0
	}
	m.choices = m.choices[1:]
	return next
}

// advance runs t until it returns from a call, sleeps or spins. If it is stopped
// before that, the result is the thread to run instead.
func (m *machine) advance(t *thread) (instead *thread) {
	if m.slow && t != m.running {
		clock += slowSwitch
	}
	m.running = t
	switch {
	case t.sleep != nil:
		m.timeOut(t)
	case t.site == nil && !m.begin(t):
		return nil
	case t.spinning:
		clock += spinTime
	case t.stopped:
		m.remark(t, "goes on")
	}
	t.spinning, t.pausing = false, false
	var busiest *site
	for end := m.work + timeSlice; !t.pausing; {
		s := t.site
		if s.Accesses || s.matters {
			instead := m.visit(t, s)
			if instead != nil {
				return instead
			}
			turns := s.visits[t.number].count
			if s.matters && turns > stoppedTurns {
				busiest, t.spinning = s, s.spins && turns%(stoppedTurns+1) == 0
			}
		}
		m.execute(t, s)
		if m.work > end && !t.pausing {
			t.spinning = true
			if busiest != nil {
				busiest.spins = true
			}
		}
		t.pausing = t.pausing || t.spinning
	}
	if m.work > m.limit {
		panic(hang{})
	}
	t.spinning = t.spinning && t.sleep == nil
	return nil
}

// visit passes the points before and within s, and returns the thread to run instead, if any.
func (m *machine) visit(t *thread, s *site) (instead *thread) {
	v := &s.visits[t.number]
	if !t.stopped {
		if v.stretch != t.stretch {
			v.stretch, v.count = t.stretch, 0
		}
		v.count++
		if v.count > stoppedTurns {
			return nil
		}
		if s.Accesses {
			address, size := t.cpu.Operand(s.Inst)
			m.noteAccess(t, address, size, s.Writes)
		}
		instead = m.stop(t, uint8(v.count))
		if instead != nil {
			return instead
		}
	}
	t.stopped = false
	if s.Modifies && !t.cpu.Halfway() {
		t.cpu.LoadEarly(s.Inst)
		return m.stop(t, uint8(v.count)|midway)
	}
	return nil
}

func (m *machine) stop(t *thread, visit uint8) (instead *thread) {
	p := point{t.site, t.leg, t.number, visit}
	instead = m.choose(p, m.enabled&^(1<<t.number), nil)
	if instead != nil {
		t.stopped = true
		m.note(t, rounds.Remark, 0, stop{m, p})
	}
	return instead
}

func (m *machine) execute(t *thread, s *site) {
	m.work++
	switch {
	case s.hook != nil:
		s.hook(t)
		if t.site == nil {
			return
		}
	case s.Kind == x86.Illegal:
		panic(abort(fmt.Sprintf("the instruction `%v`", s.Inst)))
	case s.Kind == x86.Syscall:
		t.cpu.Execute(s.Inst)
		t.cpu.R[x86.RAX] = m.syscall(t)
		m.findEnabled()
	case s.Kind == x86.Clock:
		t.cpu.Execute(s.Inst)
		now := uint64(m.now(t, unix.CLOCK_MONOTONIC))
		t.cpu.R[x86.RAX], t.cpu.R[x86.RDX] = now&(1<<32-1), now>>32
	default:
		t.cpu.Execute(s.Inst)
		m.work += s.Cost() - 1
	}
	t.site = m.siteAfter(s, t.cpu.PC)
}
