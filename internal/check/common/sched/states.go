package sched

import (
	"hash/maphash"
	"slices"
	"sync/atomic"
	"unsafe"

	"github.com/pysync/pysync/internal/check/common/program"
)

// A Stateful side can show all that its future depends on, and go back to where it has
// been. Only such sides can be searched without a bound.
type Stateful interface {
	Side

	// Save keeps the present state in a slot, and appends it to state. Two states with the
	// same bytes must do the same from there on. ok is false if the side cannot vouch for that.
	Save(slot int, state []byte) (_ []byte, ok bool)
	// Restore goes back to the state in a slot. Higher slots are not used again until saved.
	Restore(slot int)
}

// MaxStates is how many states one search can remember, in a map of 1.2 GB.
const MaxStates = 50_000_000

// everyState is the order that covers every schedule. It goes depth first, and ends a
// schedule at a branch point that it has searched from before.
//
// A state is remembered only once all that follows it has been searched. So a schedule that
// comes back to a state of its own goes round until it is reported as a livelock.
type everyState struct {
	Plan
	sides []Stateful
	path  []*checkpoint
	seen  map[Digest]uint16 // with the steps that led there
	state []byte

	// With a stepLimit the search is for shorter findings. It makes fewer steps than that, and
	// searches again from a state that it has got to in fewer steps than before.
	stepLimit int

	resuming                *checkpoint // that has just been restored, or nil
	begun, complete, opaque bool
	states                  uint64
}

// A checkpoint is a branch point on the present schedule.
type checkpoint struct {
	digest Digest
	moves  []Move
	taken  int

	position position
	views    [2]view
	results  []int64
	counts   Counts
}

// searchEveryState covers every schedule, and then looks for the shortest way to each finding.
func (r *run) searchEveryState(plan Plan, found func(*Finding)) Result {
	o := &everyState{Plan: plan, seen: map[Digest]uint16{}}
	for _, v := range r.views {
		side, ok := v.side.(Stateful)
		if !ok {
			return Result{Opaque: true}
		}
		o.sides = append(o.sides, side)
	}
	r.play(o, found)
	result := r.result(o.complete)
	result.Opaque, result.States = o.opaque, o.states
	if len(r.shortest) > 0 && !r.over() && !o.opaque {
		r.outcomes = outcomes{}
		clear(o.seen)
		r.play(&everyState{Plan: plan, sides: o.sides, seen: o.seen, stepLimit: MaxMoves}, found)
	}
	return result
}

func (o *everyState) begin(r *run) bool {
	if !o.begun {
		o.begun = true
		r.goDeep()
		r.start()
		return true
	}
	if o.opaque || o.states > min(o.Limit, MaxStates) || r.over() {
		return false
	}
	if o.stepLimit > 0 && (r.finding != nil || o.stepLimit == MaxMoves) {
		o.stepLimit = 1
		for _, f := range r.shortest {
			o.stepLimit = max(o.stepLimit, f.Steps)
		}
	}
	for ; len(o.path) > 0; o.path = o.path[:len(o.path)-1] {
		at := o.path[len(o.path)-1]
		at.taken++
		if at.taken < len(at.moves) {
			o.restore(r, at)
			return true
		}
		o.seen[at.digest] = uint16(at.counts.Steps)
	}
	o.complete = true
	return false
}

func (o *everyState) next(r *run) (Move, bool) {
	if o.resuming != nil {
		at := o.resuming
		o.resuming = nil
		return at.moves[at.taken], true
	}
	atomic.AddUint64(&r.progress.Beats, 1) // a long schedule may have much to replay
	moves := r.moves(true)
	switch {
	case len(moves) == 0, o.stepLimit > 0 && int(r.progress.Steps) > o.stepLimit:
		return Move{}, false
	case len(moves) == 1:
		return moves[0], true
	}
	o.state = r.appendState(o.state[:0])
	for _, side := range o.sides {
		var ok bool
		o.state, ok = side.Save(len(o.path), o.state)
		if !ok {
			o.opaque = true
			return Move{}, false
		}
	}
	digest := DigestOf(o.state)
	steps, seen := o.seen[digest]
	if seen && (o.stepLimit == 0 || uint32(steps) <= r.progress.Steps) {
		return Move{}, false
	}
	o.states++
	o.save(r, digest, moves)
	return moves[0], true
}

func (o *everyState) save(r *run, digest Digest, moves []Move) {
	n := len(o.path)
	o.path = slices.Grow(o.path, 1)[:n+1]
	if o.path[n] == nil {
		o.path[n] = new(checkpoint)
	}
	at := o.path[n]
	at.digest, at.moves, at.taken = digest, append(at.moves[:0], moves...), 0
	at.position = r.position
	at.counts = r.progress.Counts
	at.results = append(at.results[:0], r.outcomes.results...)
	for i, v := range r.views {
		at.views[i] = *v
	}
}

func (o *everyState) restore(r *run, at *checkpoint) {
	o.resuming, r.dirty = at, true
	r.position = at.position
	r.progress.Counts = at.counts
	copy(r.outcomes.results, at.results)
	for i, v := range r.views {
		*v = at.views[i]
		o.sides[i].Restore(len(o.path) - 1)
	}
}

// appendState appends all that the scheduler and the monitor know of the schedule. It takes
// whole structs, so that a new field is state unless it is left out here for a reason.
func (r *run) appendState(state []byte) []byte {
	last, lastMatters := r.last, false
	for t := range r.program.Threads {
		th := r.threads[t]
		switch {
		case th.call == nil:
			th = thread{next: th.next} // its next call starts from zero
		case th.at.kind.isQuestion() || r.spinsInVain(t):
			lastMatters = true
		case th.at.kind != Load || th.at.yields == 0:
			th.spin = spin{} // its step is going to forget that
		}
		state = append(state, BytesOf(&th)...)
	}
	// But for spinners, who ran last decides only what counts as a preemption.
	if !lastMatters {
		r.last = 0
	}
	state, r.last = append(state, BytesOf(&r.position)[unsafe.Sizeof(r.threads):]...), last

	// A closed semaphore's address only words a fault, unless a raw mutex may still hold it.
	raw := slices.ContainsFunc(r.objects, func(o program.Object) bool { return o.Kind() == program.KindRaw })
	for _, v := range r.views {
		for t := range r.program.Threads {
			state = append(state, byte(v.open[t]))
			for i := 0; i < v.open[t] || raw && i < maxOpen; i++ {
				state = append(state, BytesOf(&v.addresses[t*maxOpen+i])...)
			}
		}
	}
	// Earlier results only tell outcomes apart. Without them, the search for faults has far fewer states.
	if r.outcomes.full() {
		return state
	}
	for i := range r.outcomes.results {
		state = append(state, BytesOf(&r.outcomes.results[i])...)
	}
	return state
}

// The threads come first in a position.
var _ [-unsafe.Offsetof(position{}.threads)]byte

// BytesOf returns the memory of a value.
func BytesOf[T any](p *T) []byte { return unsafe.Slice((*byte)(unsafe.Pointer(p)), unsafe.Sizeof(*p)) }

// A Digest stands for a state within one process. It leaves room for a count of steps in 16 bytes.
type Digest [14]byte

var seeds = [...]maphash.Seed{maphash.MakeSeed(), maphash.MakeSeed()}

// DigestOf returns that of state.
func DigestOf(state []byte) Digest {
	text := unsafe.String(unsafe.SliceData(state), len(state))
	sums := [...]uint64{maphash.Comparable(seeds[0], text), maphash.Comparable(seeds[1], text)}
	return Digest(BytesOf(&sums))
}
