// Package cside is CPython's C as a side of the lock-step search: the Go end of
// csrc/explore. It needs neither cgo nor a build tag.
package cside

import (
	"fmt"
	"path"
	"structs"
	"unsafe"

	"github.com/pysync/pysync/internal/check/common/program"
	"github.com/pysync/pysync/internal/check/common/sched"
	"github.com/pysync/pysync/internal/check/lockstep/patch"
	"github.com/pysync/pysync/internal/native/dl"
)

// mailbox mirrors the start of explore_mailbox.
type mailbox struct {
	_                   structs.HostLayout
	thread, answer, now int64

	perform, on, with                     uintptr
	timeout, flags, value, size, attached int64

	count  int64
	events [32]sched.Event
}

// A Side is one loaded build. C keeps addresses in its arena between calls, which
// is sound because the Side keeps it alive and Go's heap does not move.
type Side struct {
	which    program.Sides
	handle   dl.Handle
	mail     *mailbox
	turn     func(thread int) // runs C up to its next stop
	abandon  uintptr
	ops      [program.NumOps]uintptr
	arena    *program.Arena
	attached int64  // for the mailbox
	image    *image // nil if its state cannot be known
}

// A library's threads and parking lot are static, and a process loads a path once.
var loaded = map[string]*Side{}

// Open returns a build of csrc/explore as program.C or program.Base. It stays loaded, and a later call
// returns the same Side. The package is not safe for concurrent use.
func Open(library string, which program.Sides) (side *Side, err error) {
	side = loaded[library]
	if side == nil {
		side, err = load(library)
	}
	if err == nil {
		loaded[library], side.which = side, which
	}
	return side, err
}

func load(library string) (*Side, error) {
	handle, err := dl.Open(library, false)
	if err != nil {
		return nil, err
	}
	find := func(name string) uintptr {
		address := handle.Symbol("explore_" + name)
		if address == 0 {
			err = fmt.Errorf("%s: undefined symbol: explore_%s", library, name)
		}
		return address
	}
	s := &Side{handle: handle, arena: program.NewArena()}
	turn := find("turn")
	s.turn, s.abandon = func(int) { dl.Call(turn) }, find("abandon")
	s.mail = (*mailbox)(dl.Pointer(find("mailbox")))
	at := find("probes")
	if at != 0 {
		*(*uintptr)(dl.Pointer(at)) = uintptr(unsafe.Pointer(&probes))
	}
	for op := range program.NumOps {
		if op.InC() {
			s.ops[op] = find("op_" + op.String())
		}
	}
	if err == nil {
		s.image = readImage(library, handle)
	}
	return s, err
}

// probes is shared by all builds, since package patch numbers their probes together.
var probes [patch.MaxProbes]bool

// Probes returns the numbers of those that have run in this process.
func Probes() (ran []int) {
	for i, set := range &probes {
		if set {
			ran = append(ran, i)
		}
	}
	return ran
}

// Which implements sched.Side.
func (s *Side) Which() program.Sides { return s.which }

// Locate implements sched.Side.
func (s *Side) Locate(o program.Object) (unsafe.Pointer, uintptr) {
	return s.arena.Address(o), o.Size()
}

// Reset implements sched.Side.
func (s *Side) Reset(p *program.Program, objects []program.Object, _ bool) {
	switch {
	case p.TracksAttachment():
		s.attached = 2
	case p.Attached:
		s.attached = 1
	default:
		s.attached = 0
	}
	s.arena.Reset(p, objects)
}

// Abandon implements sched.Side.
func (s *Side) Abandon() { dl.Call(s.abandon) }

// Call implements sched.Side.
func (s *Side) Call(thread int, c *program.Call, value, now int64) []sched.Event {
	m := s.mail
	m.perform, m.on, m.with = s.ops[c.Op], uintptr(s.arena.Address(c.On)), uintptr(s.arena.Address(c.With))
	if c.With == program.None {
		m.with = 0
	}
	m.attached = s.attached
	if c.Native {
		m.attached = 0
	}
	m.timeout, m.flags, m.value, m.size = int64(c.Timeout), int64(c.Flags), value, int64(c.On.Size())
	return s.Resume(thread, 0, now)
}

// Resume implements sched.Side.
func (s *Side) Resume(thread int, answer, now int64) []sched.Event {
	m := s.mail
	m.thread, m.answer, m.now = int64(thread), answer, now
	s.turn(thread)
	return m.events[:m.count]
}

// Site implements sched.Side.
func (*Side) Site(site uint64) string {
	if site == 0 {
		return ""
	}
	return path.Base(dl.String(uintptr(site)))
}

// Reason implements sched.Side.
func (*Side) Reason(e sched.Event) string { return dl.String(uintptr(e.A)) }
