//go:build pysync_explore

package twinside

import (
	"github.com/pysync/pysync/internal/check/common/program"
	"github.com/pysync/pysync/internal/check/common/sched"
	"github.com/pysync/pysync/pure"
)

// This file stops the world as csrc/explore does, with the twin's locks.

func (s *Side) runtimeStep(op sched.RuntimeOp) {
	s.stop(sched.Event{Kind: sched.Runtime, A: uint64(op)})
}

func (d driver) WorldStopped() bool { return d.shared.worldStopped }

func (d driver) Detach() {
	if d.program.TracksAttachment() {
		d.runtimeStep(sched.Detach)
	}
}

func (d driver) Attach() {
	if d.program.TracksAttachment() {
		d.runtimeStep(sched.Attach)
	}
}

func (s *Side) onWorld(t *pure.Thread, c *program.Call) {
	mutex, rw := (*pure.Mutex)(s.arena.Address(c.On)), (*pure.RWMutex)(s.arena.Address(c.With))
	switch c.Op {
	case program.StopWorld:
		if c.With != program.None {
			rw.RLockAs(t)
		}
		mutex.LockAs(t)
		s.runtimeStep(sched.Request)
		s.runtimeStep(sched.Pause)
		s.shared.worldStopped = true
	case program.StartWorld:
		s.shared.worldStopped = false
		s.runtimeStep(sched.Restart)
		mutex.Unlock()
		if c.With != program.None {
			rw.RUnlock()
		}
	default:
		t.Suspend()
		s.runtimeStep(sched.Join)
		t.Resume()
		if c.Op == program.Finalize {
			rw.LockAs(t)
			s.runtimeStep(sched.Request)
			s.runtimeStep(sched.Pause)
			s.shared.finalized = true
			s.runtimeStep(sched.Finalize)
			rw.Unlock()
		}
	}
}
