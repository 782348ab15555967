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

// Replayed returns the program that the Plan's id names, and an error if that is no id that this build can run.
func (p *Plan) Replayed() (*program.Program, error) {
	id, err := parseID(p.Replay)
	return id.program, err
}

// replay runs and traces the schedule of the Plan, if that has one, and reports whether that has given
// a result with a finding. If not, the caller searches the program, since the moves of another version
// of the search or of the port may not fit, or may fit by chance and show nothing.
func (s *Search) replay(ctx context.Context) (found bool, err error) {
	id, _ := parseID(s.Plan.Replay) // the command has checked it
	if id.changed {
		s.Unfollowed = "its program has changed"
	}
	if id.changed || id.program == nil {
		return false, nil
	}
	r, err := s.do(ctx, id.job())
	if r.Finding == nil && r.Reached == nil {
		s.Unfollowed = cmp.Or(r.Output, "the schedule does not come to an end")
		return false, err
	}
	r.Program = id.program
	err = s.compare(ctx, &r)
	if r.Finding == nil {
		s.Page.Replayed = id.example(r.Reached[0].Schedule, r.Lines)
		return false, err
	}
	s.add(&r)
	return true, err
}

func (id replayID) job() job {
	return job{program: id.program, Trace: true, WarmUp: id.warmUp, Moves: id.moves}
}

func (id replayID) example(schedule sched.Schedule, lines []sched.Line) *explore.Example {
	asRun := *id.program
	asRun.Interrupts, asRun.Spin = 0, false
	e := &explore.Example{
		Program: asRun.Name, Threads: asRun.Listing(), File: asRun.File(), Replay: id.String(),
		Steps: schedule.Steps, Preemptions: schedule.Preemptions, Port: lines,
	}
	for _, l := range lines {
		for len(e.Threads) < l.Thread {
			e.Threads = append(e.Threads, "a goroutine that a call or the port has started")
		}
	}
	if isTest(asRun.Name) {
		wordForTest(e)
	}
	return e
}
