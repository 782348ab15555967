package portsearch

import (
	"fmt"
	"slices"
	"unsafe"

	"github.com/pysync/pysync/internal/check/threads/port"
	"github.com/pysync/pysync/pure"

	"github.com/pysync/pysync/internal/check/common/program"
	"github.com/pysync/pysync/internal/check/common/sched"
	"github.com/pysync/pysync/internal/check/gosearch/control"
)

// A side is a port under package control, as a sched.Controlled.
type side struct {
	*job
	locks   port.Locks
	objects []program.Object
	threads []thread
	memory  memory
	words   [program.NumObjects][3]uint64 // the scheduler's copy of each object
	event   [1]sched.Event
	reason  string

	settling bool // the program's waiter has yet to wait
	joining  bool // the first thread is in a Join
}

type thread struct {
	call   *program.Call // nil tells it to end
	end    sched.Event   // of its latest call
	inBody bool
	timed  *control.Call // the same, for the clock
}

func newSide(j *job, subject *port.Side) *side {
	s := &side{job: j, objects: j.program.Objects(), threads: make([]thread, len(j.program.Threads))}
	s.locks.Side = subject
	control.AddThreads(len(s.threads), s.runThread)
	return s
}

// runThread is thread t: in each schedule, a new thread of the port's.
func (s *side) runThread(t int) {
	th := &s.threads[t]
	step := func(c *program.Call) {
		th.inBody = c.Op == program.Do
		if th.inBody {
			control.Step(control.Op{Action: control.OnceBody})
		} else {
			control.Step(control.Op{Action: control.Store, Address: s.memory.at[c.On], Size: 8, A: uint64(c.Value)})
		}
		th.inBody = false
	}
	for {
		control.Idle()
		caller := &port.Caller{Locks: &s.locks, Number: t + 1, Ident: pure.Ident(t + 1), Step: step}
		caller.Serve(s.program.Attached, func() {
			for control.Idle(); th.call != nil; control.Idle() {
				s.perform(th, caller)
			}
		})
	}
}

func (s *side) perform(th *thread, caller *port.Caller) {
	defer func() {
		cause := recover()
		if cause != nil {
			control.NotePanic()
			s.reason, th.end = fmt.Sprint(cause), (sched.Event{Kind: sched.Panic})
			if th.call.Want == program.Refused {
				th.end.Kind = sched.Refuse
			}
		}
	}()
	if th.call.Op.Cancellable() {
		caller.Context = control.CallersContext()
	}
	th.end = sched.Event{Kind: sched.Return, A: uint64(caller.Perform(th.call))}
}

// toggleThreads takes every thread into its port.Caller.Serve, or out of it.
func (s *side) toggleThreads() {
	for t := range s.threads {
		s.threads[t].call = nil
		control.Start(t, nil)
		if !control.IsIdle(t) {
			control.Settle()
		}
		if !control.IsIdle(t) {
			s.giveUp("WithThread waits for another thread, so the threads of a program cannot all be inside it")
		}
	}
}

func (s *side) Reset(p *program.Program, _ []program.Object, tracing bool) {
	s.settling, s.joining = p.HasWaiter, false
	if s.memory.used {
		s.toggleThreads()
	} else {
		defer s.refuseOutsideGoroutines() // once the factories have run
	}
	control.Begin(s.rules, func() {
		// A port that files its state under the address has not forgotten the last lock there.
		s.create()
		if !s.memory.moving &&
			slices.ContainsFunc(s.objects, func(o program.Object) bool { return s.locks.Bits(o) != 0 }) {
			s.memory.moving = true
			s.create()
		}
	})
	s.toggleThreads()
	if tracing {
		control.Trace(s.memory.names(p))
	}
}

func (s *side) create() {
	s.memory.arrange(s.program, s.objects)
	for _, o := range s.objects {
		s.locks.Create(o, s.memory.at[o])
	}
}

// mustSynchronize lists calls that cannot be right without touching something shared.
var mustSynchronize = []program.Op{
	program.Lock, program.RawLock, program.Notify, program.RLock, program.WLock, program.LockWrite, program.Unpark,
}

// releasing lists those that may hand a mutex to a waiter.
var releasing = []program.Op{program.Unlock, program.TryUnlock, program.RecursiveUnlock, program.End, program.Detach}

func (s *side) Call(t int, c *program.Call, _, _ int64) []sched.Event {
	if c.Op == program.Join {
		s.joining = true
		return []sched.Event{{Kind: sched.Store}}
	}
	if t > 0 && c == &s.program.Threads[t][0] &&
		slices.ContainsFunc(s.program.Threads[0], func(c program.Call) bool { return c.Op == program.Spawn }) {
		control.Publish(0) // which has started t
	}
	timed := &control.Call{Timeout: c.Timeout, GivesUp: c.GivesUp, Releases: slices.Contains(releasing, c.Op)}
	s.threads[t].call, s.threads[t].timed = c, timed
	control.Start(t, timed)
	events := s.stopped(t)
	if events[0].Kind == sched.Return && slices.Contains(mustSynchronize, c.Op) {
		control.NoteUnseen(c.Op.String() + " makes no step that the search can see: " +
			"it has only plain memory, or code that is not rewritten, such as package pure")
	}
	return events
}

func (s *side) Resume(t int, choice, _ int64) []sched.Event {
	if t == 0 && s.joining {
		s.joining = false
		for other := range s.threads {
			control.Publish(other)
		}
		return []sched.Event{{Kind: sched.Return, A: program.OK}}
	}
	control.Make(sched.Move{Thread: uint8(t), Choice: sched.Choice(choice)})
	return s.stopped(t)
}

func (s *side) stopped(t int) []sched.Event {
	s.event[0] = sched.Event{Kind: sched.Store}
	switch {
	case control.Observed().Panic != "":
		s.event[0].Kind, s.reason = sched.Panic, control.Observed().Panic
	case t >= len(s.threads):
	case control.IsIdle(t):
		s.event[0] = s.threads[t].end
	case s.threads[t].inBody:
		s.event[0].Kind = sched.Body
	}
	return s.event[:]
}

func (s *side) Offers(list []sched.Offer) []sched.Offer {
	list = control.Offers(list)
	if len(list) > 0 && list[len(list)-1].Thread >= control.MaxGoroutines {
		s.giveUp(fmt.Sprintf("more than %d goroutines take part in one program", control.MaxGoroutines))
	}
	asking := len(list) > 0 && list[0].Kind == sched.Answers
	switch {
	case asking:
	case s.joining && s.atRest(list):
		return slices.Insert(list, 0, sched.Offer{Kind: sched.Steps})
	case s.program.Unlucky:
		due := sched.Offer{Move: sched.Move{Thread: waiter}, Kind: sched.Steps}
		if control.AboutToSwap(waiter) {
			due.Thread = 0
		}
		if slices.Contains(list, due) {
			return append(list[:0], due)
		}
	case s.settling && s.threads[waiter].call != nil:
		// The port's own goroutines may be working for the waiter.
		heldBack := func(o sched.Offer) bool {
			return o.Kind != sched.Steps || o.Thread != waiter && int(o.Thread) < len(s.threads)
		}
		own := slices.DeleteFunc(slices.Clone(list), heldBack)
		s.settling = len(own) > 0
		if s.settling {
			return own
		}
	}
	return list
}

// waiter is the thread that goes first if the program has a waiter.
const waiter = 1

// atRest reports whether no thread is in a call, and none of the port's goroutines is ready.
func (s *side) atRest(offers []sched.Offer) bool {
	for t := range s.threads {
		if !control.IsIdle(t) {
			return false
		}
	}
	return !slices.ContainsFunc(offers, func(o sched.Offer) bool { return o.Kind == sched.Steps })
}

func (s *side) Look(atEnd bool) {
	for _, o := range s.objects {
		if !s.locks.Side.Features.Has(port.Exact) && !o.Kind().IsWord() {
			continue
		}
		look := func() { s.words[o][0] = s.locks.Bits(o) }
		if atEnd {
			look()
		} else {
			control.Peek(look)
		}
	}
}

// Locate gives a whole word whatever the object's size, which suits either byte order.
func (s *side) Locate(o program.Object) (unsafe.Pointer, uintptr) {
	return unsafe.Pointer(&s.words[o]), unsafe.Sizeof(s.words[o][0])
}

func (s *side) Early(t int) bool { return s.threads[t].timed.Early() }

func (s *side) Stranded(t int) bool { return s.threads[t].timed.Stranded }

// Changed is asked after each pass.
func (*side) Changed() bool { return control.Regrouped() }

func (*side) Which() program.Sides        { return program.Twin }
func (*side) Abandon()                    {} // the process is about to end
func (*side) Site(uint64) string          { return "" }
func (s *side) Reason(sched.Event) string { return s.reason }
func (*side) Lines() []sched.Line         { return control.Lines() }
func (*side) Blocked() []sched.Line       { return control.Blocked() }
