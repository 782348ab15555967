package explore

import (
	"context"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/pysync/pysync/internal/check/common/program"
	"github.com/pysync/pysync/internal/check/common/sched"
	"github.com/pysync/pysync/internal/check/lockstep/worker"
)

// A replay id is "v1:PROGRAM:FINGERPRINT:SIDES:MOVES". A move is a small letter
// for the thread, then the choice if it is not the plain one, then how often it
// is made if that is more than once. The fingerprint changes with the program.
const replayVersion = "v1"

// A schedule is what a replay id stands for.
type schedule struct {
	program *program.Program
	sides   program.Sides
	moves   []sched.Move
}

func (s schedule) id() string {
	return fmt.Sprintf("%s:%s:%s:%v:%s", replayVersion, s.program.Name, s.program.Fingerprint(), s.sides,
		FormatMoves(s.moves))
}

// FormatMoves returns the MOVES of a replay id.
func FormatMoves(moves []sched.Move) string {
	var text []byte
	for len(moves) > 0 {
		m, n := moves[0], 1
		for n < len(moves) && moves[n] == m {
			n++
		}
		moves, text = moves[n:], append(text, 'a'+m.Thread)
		if m.Choice != 0 {
			text = append(text, byte(m.Choice))
		}
		if n > 1 {
			text = fmt.Append(text, n)
		}
	}
	return string(text)
}

var (
	movePattern  = regexp.MustCompile(`([a-z])([A-Z]?)([1-9][0-9]{0,3})?`)
	movesPattern = regexp.MustCompile(`^(` + movePattern.String() + `)*$`)
)

// parseID reads opts.Replay.
func (opts Options) parseID() (s schedule, err error) {
	id := opts.Replay
	bad := func(format string, args ...any) (schedule, error) {
		return schedule{}, fmt.Errorf("replay id %.80q: %s", id, fmt.Sprintf(format, args...))
	}
	fields := strings.Split(id, ":")
	if strings.HasPrefix(id, "p") {
		return bad(`it is from the search of a port: give it to "pysync test"`)
	}
	if fields[0] != replayVersion {
		return bad("this build reads only ids that start with %s:", replayVersion)
	}
	if len(fields) != 5 || !movesPattern.MatchString(fields[4]) {
		return bad("not of the form %s:PROGRAM:FINGERPRINT:SIDES:MOVES", replayVersion)
	}
	s.program = program.Find(fields[1])
	switch {
	case fields[1] == program.FileName && opts.Program == nil:
		return bad("it is of a program's file, which must be given too")
	case fields[1] == program.FileName:
		s.program = opts.Program
	case s.program == nil:
		return bad("no such program")
	case opts.Program != nil && opts.Program.File() != s.program.File():
		return bad("it is of the catalogue's program %s, which is not what %s holds; leave the file out", fields[1],
			opts.File)
	}
	if s.program.FromFile() && s.program.Fingerprint() != fields[2] {
		return bad("the program has changed since the id was made")
	}
	s.sides = program.SidesNamed(fields[3])
	switch {
	case s.sides == 0 || !s.program.RunsOn(s.sides):
		return bad("the program does not run on %.20q", fields[3])
	case s.sides&program.Base != 0 && opts.Base == "":
		return bad("it is of a comparison of two trees, so it needs --base")
	case s.sides&program.Twin != 0 && opts.Base != "":
		return bad("it is of a run of the twin, so it does not go with --base")
	}
	s.moves, err = ParseMoves(fields[4])
	if err != nil {
		return bad("%v", err)
	}
	return s, nil
}

// ParseMoves is the inverse of FormatMoves.
func ParseMoves(text string) (moves []sched.Move, err error) {
	if !movesPattern.MatchString(text) {
		return nil, fmt.Errorf("%.40q is not a list of moves", text)
	}
	for _, match := range movePattern.FindAllStringSubmatch(text, -1) {
		m := sched.Move{Thread: match[1][0] - 'a'}
		if match[2] != "" {
			m.Choice = sched.Choice(match[2][0])
		}
		n, _ := strconv.Atoi(match[3]) // 0 if it is absent
		moves = append(moves, slices.Repeat([]sched.Move{m}, max(n, 1))...)
		if len(moves) > sched.MaxMoves {
			return nil, fmt.Errorf("more than %d moves", sched.MaxMoves)
		}
	}
	return moves, nil
}

var errUnfollowed = errors.New("the search cannot follow the replay id")

func (s *search) replay(ctx context.Context, wanted schedule, report *Report) error {
	p := wanted.program
	if !strings.Contains(s.Replay, ":"+p.Fingerprint()+":") {
		return errUnfollowed // the catalogue has another program of that name
	}
	t, job := s.task(ctx, s.lanes[0], &s.programs[0], p), s.job(worker.Replay, p, wanted.sides)
	job.Moves = wanted.moves
	reply, err := t.lane.do(ctx, job, func(f *sched.Finding) { s.add(p, f) })
	if err != nil {
		return err
	}
	ran := t.lane.peek().Schedule()
	// The twin's own steps change from release to release, so moves may fit by chance. An id ends
	// at its finding or at its outcome, and a schedule that goes on from there is some other.
	strays := wanted.sides&program.Trees == 0 && len(ran.Moves) > len(wanted.moves)
	r := &passResult{Result: sched.Result{Complete: true}, bound: maxShippedPreemptions, schedules: 1}
	if len(s.groups) == 0 {
		if !reply.Complete || strays {
			return errUnfollowed
		}
		r.Reached = reply.Reached
	}
	report.Preemptions = ran.Preemptions
	t.report.Sides, t.report.Schedules, t.report.Finished = wanted.sides.String(), 1, true
	if wanted.sides.IsOrdered() {
		t.enterOrders(r)
	} else if wanted.sides == program.Shipped {
		t.compareWithC(r)
	}
	if t.err == nil && len(s.groups) == 0 {
		example := s.example(ctx, p, &sched.Finding{Ran: wanted.sides, Schedule: ran}, true)
		report.Replayed = &example
	}
	return t.err
}
