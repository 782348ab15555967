//go:build pysync_explore

package twinside

import (
	"context"
	"fmt"
	"iter"
	"path"
	"runtime"
	"strings"
	"unsafe"

	"github.com/pysync/pysync/internal/check/common/program"
	"github.com/pysync/pysync/internal/check/common/sched"
	"github.com/pysync/pysync/internal/core/seam"
	"github.com/pysync/pysync/internal/core/waitq"
	"github.com/pysync/pysync/pure"
)

// A Side is the twin under the scheduler.
type Side struct {
	which   program.Sides
	ctx     context.Context
	arena   *program.Arena
	conds   [program.PerKind][program.Buckets]pure.Cond // in each row, one lies in each bucket
	threads [program.MaxThreads]thread

	program    *program.Program
	tracing    bool
	abandoning bool
	sites      []string
	reason     string

	clearsStacks bool // for a search of every state

	shared struct{ worldStopped, finalized bool }

	// The turn in progress.
	current     *thread
	answer, now int64
	events      []sched.Event
}

type thread struct {
	ident pure.Ident
	next  func() (struct{}, bool)
	yield func(struct{}) bool

	// The records that it has borrowed before, by pool and nesting. Like C's, which
	// are on its stack, they are at the same address every time.
	records []record

	low, high uintptr // the ends of what a call has on the stack

	threadState
}

// A threadState is all that a thread's future depends on, but for its stack.
type threadState struct {
	call  *program.Call // nil between calls
	value int64

	state    pure.Thread
	sections [program.MaxSections]pure.CriticalSection
	depth    int
	onces    int // the once functions that it is in
	borrowed int // how many records it has now
}

func (th *thread) inCall() bool { return th.call != nil || th.onces > 0 }

// New puts the twin under a Side for the rest of the process's life.
func New() *Side {
	s := &Side{arena: program.NewArena()}
	s.ctx = &scheduled{context.Background(), s}
	for i := range s.threads {
		th := &s.threads[i]
		th.ident = pure.Ident(i + 1)
		th.next, _ = iter.Pull(func(yield func(struct{}) bool) {
			th.yield = yield
			s.live(th)
		})
	}
	seam.Drive(driver{s})
	return s
}

// abandoned is the panic that unwinds a call that will never finish.
type abandoned struct{}

func (s *Side) serve(th *thread) {
	defer func() {
		th.call = nil
		cause := recover()
		if cause != nil && !s.abandoning {
			kind := sched.Panic
			s.reason = fmt.Sprint(cause)
			if strings.HasPrefix(s.reason, "pysync: ") || strings.HasPrefix(s.reason, "sync: ") {
				kind = sched.Refuse
			}
			s.note(sched.Event{Kind: kind})
		}
	}()
	result := s.perform(th, th.call)
	s.events = append(s.events, sched.Event{Kind: sched.Return, A: uint64(result)})
}

func (s *Side) note(e sched.Event) {
	if s.tracing {
		s.sites = append(s.sites, caller())
		e.Site = uint64(len(s.sites))
	}
	s.events = append(s.events, e)
}

// stop ends the turn with e, and returns the answer that starts the next.
func (s *Side) stop(e sched.Event) int64 {
	if !s.abandoning {
		s.note(e)
		s.pause(s.current)
	}
	if s.abandoning {
		panic(abandoned{})
	}
	return s.answer
}

// caller returns the innermost line of package pure or line on the stack.
func caller() string {
	pcs := make([]uintptr, 32)
	frames := runtime.CallersFrames(pcs[:runtime.Callers(0, pcs)])
	for more := true; more; {
		var frame runtime.Frame
		frame, more = frames.Next()
		if strings.Contains(frame.Function, "/pure.") {
			return fmt.Sprintf("%s:%d", path.Base(frame.File), frame.Line)
		} else if strings.Contains(frame.Function, "/line.") {
			return fmt.Sprintf("line/%s:%d", path.Base(frame.File), frame.Line)
		}
	}
	return ""
}

// As returns s for the next search, as program.Twin or program.Shipped.
func (s *Side) As(which program.Sides) *Side {
	seam.AsShipped(which == program.Shipped)
	s.which = which
	return s
}

// Which implements sched.Side.
func (s *Side) Which() program.Sides { return s.which }

// Locate implements sched.Side.
func (s *Side) Locate(o program.Object) (unsafe.Pointer, uintptr) {
	if o.Kind() == program.KindCond {
		return unsafe.Pointer(s.cond(o)), unsafe.Sizeof(pure.Cond{})
	}
	return s.arena.Address(o), o.Size()
}

// cond returns the Cond that stands for o, which is in the bucket that the program wants.
func (s *Side) cond(o program.Object) *pure.Cond {
	row, bucket := s.conds[o.Index()][:], s.program.DeclOf(o).Bucket
	for uintptr(unsafe.Pointer(&row[0]))%program.Buckets != bucket {
		row = row[1:]
	}
	return &row[0]
}

// Reset implements sched.Side.
func (s *Side) Reset(p *program.Program, objects []program.Object, tracing bool) {
	s.program, s.tracing, s.sites = p, tracing, nil
	s.arena.Reset(p, objects)
	for _, o := range objects {
		if o.Kind() == program.KindCond {
			*s.cond(o) = pure.Cond{}
		}
	}
}

// Abandon implements sched.Side.
func (s *Side) Abandon() {
	s.abandoning = true
	for i := range s.threads {
		th := &s.threads[i]
		if th.inCall() {
			s.Resume(i, 0, s.now)
		}
		th.threadState, th.records = threadState{}, nil
	}
	s.abandoning = false
	s.shared.worldStopped, s.shared.finalized = false, false
	clear(waitq.Lot[:])
	clear(sched.BytesOf(&waitq.Stalled))
}

// Call implements sched.Side.
func (s *Side) Call(thread int, c *program.Call, value, now int64) []sched.Event {
	s.threads[thread].call, s.threads[thread].value = c, value
	return s.Resume(thread, 0, now)
}

// Resume implements sched.Side.
func (s *Side) Resume(thread int, answer, now int64) []sched.Event {
	s.current, s.answer, s.now, s.events = &s.threads[thread], answer, now, s.events[:0]
	s.current.next()
	return s.events
}

// Site implements sched.Side.
func (s *Side) Site(site uint64) string {
	if site == 0 {
		return ""
	}
	return s.sites[site-1]
}

// Reason implements sched.Side.
func (s *Side) Reason(sched.Event) string { return s.reason }
