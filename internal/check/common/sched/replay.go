package sched

import (
	"fmt"
	"slices"

	"github.com/pysync/pysync/internal/check/common/program"
)

// script is the order that runs one schedule: its moves, and then those of the function.
type script struct {
	moves []Move
	then  func(r *run) (Move, bool)
	begun bool
	err   error
}

func (o *script) begin(r *run) bool {
	if o.begun {
		return false
	}
	o.begun = true
	if len(o.moves) > boundedMoves {
		r.goDeep()
	}
	r.start()
	return true
}

func (o *script) next(r *run) (Move, bool) {
	i := int(r.progress.Length)
	if i >= len(o.moves) {
		return o.then(r)
	}
	if !slices.Contains(r.moves(true), o.moves[i]) {
		o.err = fmt.Errorf("the schedule does not fit this code: T%d cannot make move %d", o.moves[i].Thread+1, i+1)
	}
	return o.moves[i], o.err == nil
}

// plainest returns the move that preempts nobody and gives the plain answer.
func plainest(r *run) (Move, bool) {
	moves := r.moves(false)
	if len(moves) > 0 {
		return moves[0], true
	}
	return Move{}, false
}

// Replay runs one schedule: moves, and then the plainest moves to the end. The result is
// not Complete if one of the moves is not possible.
func Replay(p *program.Program, sides []Side, progress *SharedProgress, moves []Move, found func(*Finding)) Result {
	r := newRun(p, sides, progress)
	f, _, err := r.replay(moves)
	if f != nil {
		found(f)
	}
	return r.result(err == nil)
}

func (r *run) replay(moves []Move) (*Finding, *Reached, error) {
	o := &script{moves: moves, then: plainest}
	r.keepOutcomes(Plan{Outcomes: true})
	r.play(o, func(*Finding) {})
	switch {
	case o.err != nil:
		return nil, nil, o.err
	case r.finding != nil:
		return r.finding, nil, nil
	}
	return nil, r.outcomes.reached[0], nil
}
