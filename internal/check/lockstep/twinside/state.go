//go:build pysync_explore

package twinside

import (
	"bytes"
	"runtime/debug"
	"slices"
	"time"
	"unsafe"

	"github.com/pysync/pysync/internal/check/common/program"
	"github.com/pysync/pysync/internal/check/common/sched"
	"github.com/pysync/pysync/internal/core/waitq"
)

// stateful is the twin as a sched.Stateful.
//
// A goroutine's stack can be read, but not put back. What a turn does, though, depends only
// on its thread's own memory, on the memory that threads share, and on the answer. So each
// such turn is run for real just once, after the turns that led to it, and then looked up.
//
// A variable of the twin's is on a stack, and so part of the state, unless it is on the heap.
// The collector is off, so a stack that points to new heap memory never looks the same twice,
// and then the search claims nothing for the twin.
type stateful struct {
	*Side
	objects []program.Object
	globals [][]byte

	at     position
	path   []turn
	slots  []position
	real   position // where the goroutines are; with no turns if that is not on the path
	turns  map[turnKey]*effect
	opaque bool

	bytes, replays int64 // what is left of the budget

	// confirmed has the turns, with the number of their thread's memory afterwards in place of
	// that of the shared memory, that have ended the same twice.
	confirmed map[turnKey]bool

	numbers map[sched.Digest]uint32 // of all the memory that has been seen, from 1
	buffer  []byte
	answers []sched.Event
}

// A position is a state, with numbers for the contents of memory.
type position struct {
	memory struct {
		shared  uint32
		threads [program.MaxThreads]uint32
	}
	objects []byte // the part of the shared memory that the scheduler reads
	turns   int    // how many have led here
}

type turn struct {
	call   *program.Call // nil for a Resume
	thread int
	value  int64 // the call's, or the answer
}

type turnKey struct {
	turn
	own, shared uint32
}

type effect struct {
	events      []sched.Event // as they are when the clock shows 0
	reason      string
	own, shared uint32
	objects     []byte
}

// Stateful returns s for a search of every state, and a function to call after that. The
// search claims nothing once its tables take so many bytes, or it has run so many turns for real.
func (s *Side) Stateful(bytes, replays int64) (side sched.Side, done func()) {
	// A collection would also leave traces on the stacks. One still comes at the worker's limit of memory.
	percent := debug.SetGCPercent(-1)
	s.Abandon()
	s.clearsStacks, s.events = true, slices.Grow(s.events, 64)
	side = &stateful{
		Side: s, bytes: bytes, replays: replays,
		globals: [][]byte{sched.BytesOf(&waitq.Lot), sched.BytesOf(&waitq.Stalled), sched.BytesOf(&s.shared)},
		turns:   map[turnKey]*effect{}, confirmed: map[turnKey]bool{}, numbers: map[sched.Digest]uint32{},
	}
	return side, func() {
		s.Abandon()
		s.clearsStacks = false
		debug.SetGCPercent(percent)
	}
}

func (s *stateful) Reset(p *program.Program, objects []program.Object, _ bool) {
	s.Side.Reset(p, objects, false)
	s.objects, s.at, s.path = objects, position{}, s.path[:0]
}

func (*stateful) Abandon() {}

func (s *stateful) Call(thread int, c *program.Call, value, now int64) []sched.Event {
	return s.take(turn{c, thread, value}, now)
}

func (s *stateful) Resume(thread int, answer, now int64) []sched.Event {
	return s.take(turn{nil, thread, answer}, now)
}

func (s *stateful) take(t turn, now int64) []sched.Event {
	memory := &s.at.memory
	s.path = append(s.path[:s.at.turns], t)
	if s.real.turns > s.at.turns {
		s.real = position{}
	}
	key := turnKey{t, memory.threads[t.thread], memory.shared}
	e := s.turns[key]
	known := e != nil && !s.opaque
	if !known {
		e = s.learn(key)
		s.turns[key] = e
	}
	memory.threads[t.thread], memory.shared, s.reason = e.own, e.shared, e.reason
	s.at.objects, s.at.turns = e.objects, len(s.path)
	if !known {
		s.real = s.at
	}
	s.show(s.at)
	s.answers = append(s.answers[:0], e.events...)
	last := &s.answers[len(s.answers)-1]
	if last.Kind == sched.Sleep {
		last.A = uint64(sched.Deadline(now, time.Duration(last.A)))
	}
	return s.answers
}

// learn runs the path, whose last turn is key's. Go's runtime may write on a stack when it
// preempts the goroutine, so the memory counts only once it has been the same twice running.
func (s *stateful) learn(key turnKey) *effect {
	const tries = 10
	var own, shared sched.Digest
	for try := 0; ; try++ {
		if try > 0 || s.real.turns == 0 {
			s.restart()
		}
		s.show(s.real)
		s.replays -= int64(len(s.path) - s.real.turns)
		for _, t := range s.path[s.real.turns:] {
			if t.call != nil {
				s.Side.Call(t.thread, t.call, t.value, 0)
			} else {
				s.Side.Resume(t.thread, t.value, 0)
			}
		}
		ownNow, ok := s.ownMemory(&s.threads[key.thread])
		sharedNow := s.sharedMemory()
		sure := ownNow == own && sharedNow == shared || s.confirmed[turnKey{key.turn, key.own, s.numbers[ownNow]}]
		own, shared = ownNow, sharedNow
		s.opaque = s.opaque || !ok || try == tries || min(s.bytes, s.replays) < 0
		if s.opaque || sure {
			break
		}
	}
	s.confirmed[turnKey{key.turn, key.own, s.number(own)}] = true
	const entries = 450 // bytes: an effect, its events and its places in the three tables
	objects := s.appendObjects(nil)
	s.bytes -= int64(entries + cap(objects))
	return &effect{slices.Clone(s.events), s.reason, s.number(own), s.number(shared), objects}
}

func (s *stateful) restart() {
	var records [program.MaxThreads][]record // which must stay where they are
	for t := range s.threads {
		records[t] = s.threads[t].records
	}
	s.Side.Abandon()
	for t := range s.threads {
		s.threads[t].records = records[t]
		for _, r := range records[t] {
			clear(r.memory())
		}
	}
	s.Side.Reset(s.program, s.objects, false)
	s.real = position{}
}

func (r record) memory() []byte { return unsafe.Slice((*byte)(unsafe.Pointer(r.sema)), r.size) }

func (s *stateful) number(d sched.Digest) uint32 {
	if s.numbers[d] == 0 {
		s.numbers[d] = uint32(len(s.numbers) + 1)
	}
	return s.numbers[d]
}

// ownMemory returns the digest of th and its stack, unless that has outgrown its place.
func (s *stateful) ownMemory(th *thread) (_ sched.Digest, ok bool) {
	s.buffer = append(s.buffer[:0], sched.BytesOf(&th.threadState)...)
	if th.inCall() {
		if th.high-th.low > stackRoom {
			return sched.Digest{}, false
		}
		s.buffer = append(s.buffer, unsafe.Slice(*(**byte)(unsafe.Pointer(&th.low)), th.high-th.low)...)
	}
	return sched.DigestOf(s.buffer), true
}

var zeros [2048]byte

// sharedMemory returns the digest of the locks, the variables of packages and the waiters' records.
func (s *stateful) sharedMemory() sched.Digest {
	state := s.appendObjects(s.buffer[:0])
	for _, memory := range s.globals {
		for run := range slices.Chunk(memory, len(zeros)) {
			state = append(state, 0)
			if !bytes.Equal(run, zeros[:len(run)]) {
				state[len(state)-1] = 1
				state = append(state, run...)
			}
		}
	}
	for t := range s.threads {
		for _, r := range s.threads[t].records {
			// One that this schedule has not used is the same as one that is yet to be made.
			if slices.Max(r.memory()) != 0 {
				state = append(append(state, sched.BytesOf(&r.sema)...), r.memory()...)
			}
		}
	}
	s.buffer = state
	return sched.DigestOf(state)
}

func (s *stateful) object(o program.Object) []byte {
	at, size := s.Locate(o)
	return unsafe.Slice((*byte)(at), size)
}

func (s *stateful) appendObjects(state []byte) []byte {
	for _, o := range s.objects {
		state = append(state, s.object(o)...)
	}
	return state
}

// show puts the objects of a position in their places.
func (s *stateful) show(at position) {
	saved := at.objects
	for _, o := range s.objects {
		saved = saved[copy(s.object(o), saved):]
	}
}

// Save implements sched.Stateful.
func (s *stateful) Save(slot int, state []byte) ([]byte, bool) {
	s.slots = append(s.slots[:slot], s.at)
	return append(state, sched.BytesOf(&s.at.memory)...), !s.opaque
}

// Restore implements sched.Stateful.
func (s *stateful) Restore(slot int) {
	s.at = s.slots[slot]
	s.show(s.at)
}

// pause ends th's turn in the middle of a call.
//
//go:noinline
func (s *Side) pause(th *thread) {
	var here byte
	th.low = uintptr(unsafe.Pointer(&here))
	th.yield(struct{}{})
	if s.clearsStacks {
		clearStack()
	}
}

// live is th's goroutine. Its stack is to stay in place: the padding leaves room for any call,
// and fills too much of it for the collector to shrink it.
func (s *Side) live(th *thread) {
	var padding [40 << 10]byte
	use(padding[:])
	s.serveAll(th)
	use(padding[:])
}

// stackRoom is more than a call needs, and less than the padding leaves.
const stackRoom = 16 << 10

//go:noinline
func (s *Side) serveAll(th *thread) {
	for ; ; th.yield(struct{}{}) {
		if s.clearsStacks {
			clearStack()
		}
		var here byte
		th.high = uintptr(unsafe.Pointer(&here))
		s.serve(th)
	}
}

// clearStack zeroes the stack below its caller. Otherwise what earlier calls have left
// there would tell equal states apart.
//
//go:noinline
func clearStack() {
	var dead [2048]byte
	use(dead[:])
}

//go:noinline
func use([]byte) {}
