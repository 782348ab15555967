package portsearch

import (
	"cmp"
	"encoding/json"
	"fmt"
	"log"
	"os"
	"path"
	"regexp"
	"runtime"
	"runtime/debug"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/pysync/pysync/internal/check/threads/port"

	"github.com/pysync/pysync/internal/check/common/child"
	"github.com/pysync/pysync/internal/check/common/fault"
	"github.com/pysync/pysync/internal/check/common/program"
	"github.com/pysync/pysync/internal/check/common/sched"
	"github.com/pysync/pysync/internal/check/gosearch/control"
	"github.com/pysync/pysync/internal/check/gosearch/reach"
)

// A job is what one process does.
type job struct {
	TestCall
	Program string
	Bound   int
	Limit   uint64 // of schedules; 0 for the usual one

	Waive []string // the findings that do not end the search of a test

	// With Trace, it runs the first WarmUp schedules of the search, and then Moves.
	Trace  bool
	WarmUp uint64
	Moves  []sched.Move

	program  *program.Program
	rules    control.Rules
	progress *sched.SharedProgress
	waived   []string // those of Waive that it has met
}

// Serve does this process's job and exits, if the job is for this call in t.
func Serve(t *testing.T, subject *port.Side) {
	j := takeJob(t)
	if j != nil {
		j.serve(newSide(j, subject))
	}
}

// takeJob readies this process for its job, or returns nil if that is for another call.
func takeJob(t *testing.T) *job {
	j := &job{progress: new(sched.SharedProgress)}
	if err := json.Unmarshal([]byte(control.Job()), j); err != nil {
		log.Fatalf("%s is for the search to set: %v", control.JobVariable, err)
	}
	if j.TestCall != callIn(t) {
		return nil
	}
	if j.Repeated && control.Observed().SetUpReadMap {
		control.NoteUnseen("the test reads a map, and repeats a call of package conformance, so the calls may come " +
			"in another order in each process of the search. Give each call a t.Run with a name of its own")
	}
	child.Message[Result]{Starting: "the search", Watched: true}.Send()
	control.UseOneProcessor()
	debug.SetGCPercent(400)
	reach.Forget()
	j.program = findProgram(j.Program)
	go j.watch()
	return j
}

func (j *job) serve(side sched.Controlled) {
	if j.Trace {
		j.finish(j.trace(side))
	} else {
		j.finish(j.search(side, cmp.Or(j.Limit, maxSchedules(j.Bound))))
	}
}

func (j *job) finish(r Result) {
	child.Finish(j.complete(r), nil)
	os.Exit(0)
}

// giveUp ends a search that cannot go on. Random schedules are a sample, so nothing is
// claimed that their end could take back.
func (j *job) giveUp(why string) {
	r := Result{Stuck: true}
	if !j.program.IsRandom() {
		r.Unseen = []string{why}
	}
	j.finish(r)
}

// complete returns r with the lines that ran, and all that was not searched.
func (j *job) complete(r Result) *Result {
	r.Schedules, r.Ran, r.Waived = j.progress.Schedules, reach.Ran(), j.waived
	r.Unseen = append(control.Unseen(), r.Unseen...)
	f := r.Finding
	endless := f != nil && f.Kind == fault.Livelock
	// A race hides nothing that could undo a finding, but its steps may keep a spin from being
	// known for one. And a call that is not searched may be what orders its two accesses.
	race := control.Observed().Race
	if race != "" && control.Unseen() == nil && (f == nil || endless) {
		r.Unseen = slices.Insert(r.Unseen, 0, "a data race: nothing orders "+race+
			", and Go promises no order for plain memory. Use sync/atomic for both, or hold a lock")
	}
	if endless && j.rules.Test {
		r.Unseen = append(r.Unseen, fmt.Sprintf("a schedule has more than %d steps: "+
			"the test is too long, or some goroutines keep each other going for ever", sched.MaxMoves))
	}
	// What the search cannot see may have been about to wake that thread, and goes by another clock.
	doubtful := endless || f != nil && (f.Promise() == fault.WakeUp || f.Kind == fault.NotTimedOut)
	if doubtful && r.Unseen != nil {
		r.Finding, r.Reached = nil, nil
	}
	return &r
}

// A step takes microseconds.
const (
	hangTime = 3 * time.Second
	// quickHangTime is enough once the search is known not to be complete anyway.
	quickHangTime = time.Second / 4
)

// watch ends the job if the running goroutine makes no more steps.
func (j *job) watch() {
	child.Watch(control.Operations, func(still time.Duration) {
		if still >= hangTime || still >= quickHangTime && control.Unseen() != nil {
			j.giveUp(whereStuck(allStacks()))
		}
	})
}

// refuseOutsideGoroutines ends the search if code that is not rewritten has left a goroutine
// running, as a server of package httptest does. It could call the port at any time.
func (j *job) refuseOutsideGoroutines() {
	for range 3 {
		runtime.Gosched() // for those that have only their last steps to make
	}
	for _, match := range creators.FindAllStringSubmatch(allStacks(), -1) {
		if !harmless.MatchString(match[1]) {
			j.giveUp(match[1] + " has started a goroutine outside the search, which may call the port unseen. " +
				"Start it only in other tests, or end it before the call of package conformance")
		}
	}
}

var (
	creators = regexp.MustCompile(`(?m)^created by (\S+)`)
	harmless = regexp.MustCompile(`^(runtime|testing|iter|os/signal|runtime/pprof|runtime/trace)\.|^` +
		regexp.QuoteMeta(control.Module) + `[./]`)
)

func allStacks() string {
	dump := make([]byte, 1<<20)
	return string(dump[:runtime.Stack(dump, true)])
}

// whereStuck finds, in a dump of all goroutines, the one that has the turn.
func whereStuck(dump string) string {
	const generic = "a call blocks or spins in a way that the search cannot control"
	for stack := range strings.SplitSeq(dump, "\n\n") {
		ours := strings.Contains(stack, "control.(*G).launch") || strings.Contains(stack, "portsearch.(*job).serve")
		paused := strings.Contains(stack, "control.(*G).stop") && !strings.Contains(stack, "control.waitAsDriver")
		if !ours || paused || strings.Contains(stack, "control.(*G).run") {
			continue
		}
		// After the heading, each frame is a function and then its place.
		lines, callee := strings.Split(stack, "\n"), "a loop"
		for i := 1; i+1 < len(lines); i += 2 {
			function := lines[i][:max(strings.LastIndex(lines[i], "("), 0)]
			place, _, _ := strings.Cut(strings.TrimSpace(lines[i+1]), " +0x")
			switch {
			case control.InPort(function):
				return generic + ", in " + callee + ", at " + control.ShortPath(place)
			case strings.HasPrefix(function, control.Module+"/internal/check/threads/port."):
				return generic + ", in " + callee
			}
			callee = path.Base(function)
		}
	}
	return generic
}
