package sched

import (
	"fmt"
	"slices"
	"sync/atomic"

	"github.com/pysync/pysync/internal/check/fault"
	"github.com/pysync/pysync/internal/check/program"
)

// A Box records where a search is. It has no pointers, so that it can lie in
// memory that outlives a crash.
type Box struct {
	Schedules          uint64 // finished so far; accessed atomically
	Length             uint32 // of Moves
	Steps, Preemptions uint32
	Running            program.Sides // the side that ran last
	_                  [3]byte
	Moves              [MaxMoves]Move
}

// Search runs every schedule of p that has at most bound preemptions, each once,
// on sides, which has C first if it has two. On an Ordered side a schedule may also
// have as many stale loads. A finding ends its schedule, and is
// passed to found if it is the shortest yet of its key. Search gives up after
// limit schedules, if that is not 0, and at a livelock, whose variations are
// endless. It reports whether it got to the end.
func Search(p *program.Program, sides []Side, box *Box, bound int, limit uint64, found func(*Finding)) bool {
	return newRun(p, sides, box).search(bound, limit, found, func() bool { return false })
}

// search is Search. It calls ended whenever a schedule has run out of moves, and
// stops if that returns true.
func (r *run) search(bound int, limit uint64, found func(*Finding), ended func() (enough bool)) bool {
	// The walk is depth first. Each schedule starts afresh and repeats the one
	// before it up to its last fork with a branch left.
	type fork struct {
		taken, branches int
		after           uint32 // so many moves
	}
	var path []fork
	var moves []Move
	best := map[string]*Finding{}
	r.weak.limit(bound)
	for box := r.box; ; {
		r.start()
		depth := 0
		for r.finding == nil {
			if moves = r.moves(moves[:0], int(box.Preemptions) < bound); len(moves) <= 1 {
				if len(moves) == 0 {
					break
				}
				r.apply(moves[0])
				continue
			}
			if depth == len(path) || (path[depth].branches != len(moves) || path[depth].after != box.Length) && r.wavers() {
				path = append(path[:depth], fork{0, len(moves), box.Length})
			}
			if path[depth].branches != len(moves) {
				r.fail(nil, r.last, "", fault.Unrepeatable.With())
				path = path[:depth]
				break
			}
			r.apply(moves[path[depth].taken])
			depth++
		}
		if r.finding == nil && depth < len(path) && r.wavers() {
			path = path[:depth]
		}
		r.look()
		enough := r.finding == nil && ended()
		r.finish()
		done := atomic.AddUint64(&box.Schedules, 1)
		if f := r.finding; f != nil {
			if key := f.Key(); best[key] == nil || f.Shorter(best[key]) {
				best[key] = f
				found(f)
			}
		}
		for len(path) > 0 && path[len(path)-1].taken+1 == path[len(path)-1].branches {
			path = path[:len(path)-1]
		}
		if len(path) == 0 || enough || r.spent() || done == limit || box.Length == MaxMoves {
			return len(path) == 0
		}
		path[len(path)-1].taken++
	}
}

// Replay runs one schedule: moves, and then the plainest moves to the end. It
// returns all the moves that it made, and the finding if there is one.
func Replay(p *program.Program, sides []Side, box *Box, moves []Move) ([]Move, *Finding, error) {
	r := newRun(p, sides, box)
	r.start()
	if err := r.force(moves); err != nil {
		r.abandon()
		return nil, nil, err
	}
	for r.finding == nil {
		if moves = r.moves(nil, false); len(moves) == 0 {
			break
		}
		r.apply(moves[0])
	}
	r.finish()
	atomic.AddUint64(&box.Schedules, 1)
	return slices.Clone(box.Moves[:box.Length]), r.finding, nil
}

// force makes moves, or as many as come before a finding.
func (r *run) force(moves []Move) error {
	for i, m := range moves {
		if r.finding != nil {
			break
		}
		if !slices.Contains(r.moves(nil, true), m) {
			return fmt.Errorf("the schedule does not fit this code: T%d cannot make move %d", m.Thread+1, i+1)
		}
		r.apply(m)
	}
	return nil
}
