package portsearch

import (
	"cmp"
	"context"
	"fmt"
	"strconv"
	"strings"

	"github.com/pysync/pysync/internal/check/common/program"
	"github.com/pysync/pysync/internal/check/common/sched"
	"github.com/pysync/pysync/internal/check/lockstep/explore"
)

// A replay id is "p2:PROGRAM:FINGERPRINT:WARM-UP:MOVES", with moves as in those of
// package explore. WARM-UP is how many schedules of the search run first. A "p1" id has
// the same form.
const (
	replayVersion = "p2"
	firstVersion  = "p1"
)

type replayID struct {
	program *program.Program
	warmUp  uint64
	moves   []sched.Move
	changed bool // the program is not the one that the moves are of
}

func (id replayID) String() string {
	return fmt.Sprintf("%s:%s:%s:%d:%s",
		replayVersion, id.program.Name, id.program.Fingerprint(), id.warmUp, explore.FormatMoves(id.moves))
}

// CheckID returns an error if text is not a replay id that this build can run.
func CheckID(text string) error {
	_, err := parseID(text)
	return err
}

func parseID(text string) (id replayID, err error) {
	bad := func(why string) (replayID, error) { return id, fmt.Errorf("replay id %.80q: %s", text, why) }
	fields := strings.Split(text, ":")
	if len(fields) != 5 || fields[0] != replayVersion && fields[0] != firstVersion {
		return bad("not of the form " + replayVersion + ":PROGRAM:FINGERPRINT:WARM-UP:MOVES")
	}
	id.program = findProgram(fields[1])
	if id.program == nil {
		return bad("no such program")
	}
	id.changed = id.program.Fingerprint() != fields[2]
	id.warmUp, err = strconv.ParseUint(fields[3], 10, 64)
	if err != nil {
		return bad("its warm-up is not a number")
	}
	id.moves, err = explore.ParseMoves(fields[4])
	if err != nil {
		return bad(err.Error())
	}
	return id, nil
}

// Replayed returns the program that the Plan's id names, or nil.
func (p *Plan) Replayed() *program.Program {
	id, _ := parseID(p.Replay) // the command has checked it
	return id.program
}

// Replay runs and traces the schedule of the Plan, if that has one. The result is nil unless it has
// a finding. The caller then searches the program, since the moves of another version of the search
// or of the port may not fit, or may fit by chance and show nothing.
func (s *Search) Replay(ctx context.Context) (*Result, error) {
	if s.Plan.Replay == "" {
		return nil, nil
	}
	id, _ := parseID(s.Plan.Replay) // the command has checked it
	if id.changed {
		s.Unfollowed = "its program has changed"
		return nil, nil
	}
	again, err := s.do(ctx, id.job())
	end := again.Finding
	if end == nil && len(again.Reached) > 0 {
		end = &sched.Finding{Schedule: again.Reached[0].Schedule}
	}
	if end == nil {
		s.Unfollowed = cmp.Or(again.Output, "the schedule does not come to an end")
		return nil, err
	}
	r, example := resultOf(id.program, again), id.example(end, again.Lines)
	r.example = &example
	err = s.compare(ctx, r)
	if r.Finding == nil {
		s.Replayed = r.example
		return nil, err
	}
	return r, err
}

func (id replayID) job() job {
	return job{Program: id.program.Name, Trace: true, WarmUp: id.warmUp, Moves: id.moves}
}

func (id replayID) example(f *sched.Finding, lines []sched.Line) explore.Example {
	asRun := *id.program
	asRun.Interrupts, asRun.Spin = 0, false
	e := explore.Example{
		Program: id.program.Name, Threads: id.program.Listing(), File: asRun.File(), Replay: id.String(),
		Steps: f.Steps, Preemptions: f.Preemptions, Port: lines,
	}
	for _, l := range lines {
		for len(e.Threads) < l.Thread {
			e.Threads = append(e.Threads, "a goroutine that a call or the port has started")
		}
	}
	return e
}
