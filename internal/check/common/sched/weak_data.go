package sched

import (
	"github.com/pysync/pysync/internal/check/common/fault"
	"github.com/pysync/pysync/internal/check/common/memory"
	"github.com/pysync/pysync/internal/check/common/program"
)

// This file gives each lock data to guard, and uses that as a correct caller would.
// The data exists only in the model.

// A guard is the state of an object's data.
type guard struct {
	// lent says that a thread has released it for another. The first may then still
	// be using the data, through no fault of the lock's.
	lent bool

	reading  [program.MaxThreads]int           // its read locks, or a seqlock's BeginReads
	notified [program.MaxThreads]memory.Moment // of each thread's first Notify
	writes   uint64                            // to a seqlock's data
}

// A seqlock's readers race with its writers by design, so what they read is atomic:
// two relaxed words, in which each write leaves its number.
const halves = 2

// dataSteps are the steps on those words with which a call starts.
type dataSteps struct {
	left  int
	found [halves]uint64
	value int64 // for the side's own part of the call
}

// calling does what a caller would just before c.
func (w *weak) calling(t int, c *program.Call, value int64) {
	g, owns := &w.guards[c.On], w.r.monitor.holds(t, c.On)
	switch c.Op {
	case program.Unlock, program.TryUnlock, program.RawUnlock, program.WUnlock, program.AbandonWrite:
		g.lent = g.lent || !owns
	case program.RUnlock:
		g.lent = g.lent || g.reading[t] == 0
		g.reading[t] = max(g.reading[t]-1, 0)
	case program.UnlockWrite:
		g.lent = g.lent || !owns
		if owns {
			g.writes++
			w.dataSteps[t] = dataSteps{left: halves, value: value}
		}
	case program.EndRead:
		w.dataSteps[t] = dataSteps{value: value}
		if g.reading[t] > 0 {
			w.dataSteps[t].left = halves
		}
	case program.Notify:
		if g.notified[t] == (memory.Moment{}) {
			g.notified[t] = w.model.Now(t)
			w.traceData(t, c.On, true)
		}
	}
}

// returned does what a caller would between c and its next call.
func (w *weak) returned(t int, c *program.Call, result int64) {
	if w == nil || w.r.finding != nil {
		return
	}
	g, ok := &w.guards[c.On], result == program.OK
	switch c.Op {
	case program.RLock, program.BeginRead:
		g.reading[t]++
	case program.EndRead:
		found := w.dataSteps[t].found
		w.r.check(t, fault.TornRead.Unless(!ok || g.lent || found[0] == found[1]))
	case program.Do, program.BeginDo:
		if ok == (c.Op == program.Do) { // the flag is done
			w.useData(t, c.On, false)
		}
	case program.IsSet, program.EventWait, program.EventWaitTimed:
		if ok {
			w.readAnnounced(t, c.On)
		}
	}
	for _, o := range w.r.objects {
		if w.r.monitor.holds(t, o) {
			w.useData(t, o, true)
		} else if o.Kind() == program.KindRW && w.guards[o].reading[t] > 0 {
			w.useData(t, o, false)
		}
	}
	if w.r.tracer != nil {
		w.r.tracer.settle(w.r)
	}
}

// useData makes a plain access to o's data.
func (w *weak) useData(t int, o program.Object, write bool) {
	if w.guards[o].lent || w.r.finding != nil {
		return
	}
	w.traceData(t, o, write)
	access := memory.Access{Thread: t, Write: write}
	earlier, races := w.model.Touch(uint64(o)*dataSize, 1, access)
	if races {
		w.dataRace(t, o, earlier)
	}
}

// readAnnounced is for a thread that has seen an event set. It cannot tell who set
// it, so it need only come after one of those who have tried.
func (w *weak) readAnnounced(t int, o program.Object) {
	w.traceData(t, o, false)
	writer := -1
	for u, moment := range w.guards[o].notified {
		if moment != (memory.Moment{}) {
			writer = u
			if w.model.HappensBefore(moment, t) {
				return
			}
		}
	}
	if writer >= 0 {
		w.dataRace(t, o, memory.Access{Thread: writer, Write: true})
	}
}

func (w *weak) dataRace(t int, o program.Object, earlier memory.Access) {
	w.traceUnordered(t, earlier)
	w.r.fail(t, fault.DataRaceOn(o.Kind()))
}

// stopBeforeData stops t before the next of its dataSteps.
func (w *weak) stopBeforeData(t int) []Event {
	c := w.r.threads[t].call
	e := Event{Kind: Load, Size: 8, Address: uint64(c.On)*dataSize + 8*uint64(w.half(t)+1)}
	if c.Op == program.UnlockWrite {
		e.Kind, e.A = Store, w.guards[c.On].writes
	}
	w.next[t], w.oneStop[0] = pending{e, memory.Relaxed, memory.Relaxed}, e
	return w.oneStop[:]
}

func (w *weak) half(t int) int { return halves - w.dataSteps[t].left }

func (w *weak) stepOnData(t int, choice Choice) {
	p, v := &w.next[t], &w.dataSteps[t]
	if p.Kind == Store {
		w.model.Store(t, w.word(p), p.order, p.A)
	} else {
		v.found[w.half(t)] = w.load(t, w.word(p), choice)
	}
	v.left--
}
