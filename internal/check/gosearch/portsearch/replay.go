package portsearch

import (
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
	first   bool // it is of the first version
}

func (id replayID) String() string {
	version := replayVersion
	if id.first {
		version = firstVersion
	}
	return fmt.Sprintf("%s:%s:%s:%d:%s", version, id.program.Name, id.program.Fingerprint(), id.warmUp, explore.FormatMoves(id.moves))
}

// CheckID returns an error if text is not a replay id that this build can run.
func CheckID(text string) error {
	_, err := parseID(text)
	return err
}

func parseID(text string) (id replayID, err error) {
	bad := func(why string) (replayID, error) { return id, fmt.Errorf("replay id %.80q: %s", text, why) }
	fields := strings.Split(text, ":")
	if id.first = fields[0] == firstVersion; len(fields) != 5 || fields[0] != replayVersion && !id.first {
		return bad("not of the form " + replayVersion + ":PROGRAM:FINGERPRINT:WARM-UP:MOVES")
	}
	if id.program = findProgram(fields[1]); id.program == nil {
		return bad("no such program")
	}
	if id.program.Fingerprint() != fields[2] {
		return bad("the program has changed since the id was made")
	}
	if id.warmUp, err = strconv.ParseUint(fields[3], 10, 64); err != nil {
		return bad("its warm-up is not a number")
	}
	if id.moves, err = explore.ParseMoves(fields[4]); err != nil {
		return bad(err.Error())
	}
	return id, nil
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
