package portsearch

import (
	"cmp"
	"encoding/json"
	"log"
	"os"
	"regexp"
	"runtime"
	"runtime/debug"
	"slices"
	"strings"
	"time"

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

	// For a test: the findings that do not end its search, and those of them that it has met.
	Waive  []string
	waived []string

	// With Trace, it runs the first WarmUp schedules of the search, and then Moves.
	Trace  bool
	WarmUp uint64
	Moves  []sched.Move
}

// A reply is what has come of a job.
type reply struct {
	Schedules uint64
	Reached   []*sched.Reached
	Finding   *sched.Finding // a broken promise, a crash, or an outcome that C does not reach
	Lines     []sched.Line
	Ran       reach.Coverage
	Waived    []string // the findings of a test that its search has gone on after

	Unseen []string // what the port did that is not under control
	Stuck  bool     // which has ended the search
	Output string   // of a crash, or why a trace has failed
}

// Serving reports whether this process was started to do a job.
func Serving() bool { return control.On() }

// Serve does this process's job and exits, if the job is for the call at that place.
func Serve(at TestCall, subject Subject) {
	serve(at, func(_ *job, p *program.Program) (*side, sched.Controlled) {
		s := newSide(subject, p)
		return s, s
	})
}

// A sideMaker returns the side for a job, and the same as the scheduler is to see it.
type sideMaker func(*job, *program.Program) (*side, sched.Controlled)

func serve(at TestCall, makeSide sideMaker) {
	var j job
	if err := json.Unmarshal([]byte(control.Job()), &j); err != nil {
		log.Fatalf("%s is for the search to set: %v", control.JobVariable, err)
	}
	ambiguous := at.isAmbiguous()
	if j.TestCall != at {
		return
	}
	if ambiguous {
		control.NoteUnseen(inMapOrder)
	}
	child.Message[reply]{Starting: "the search", Watched: true}.Send()
	control.UseOneProcessor()
	debug.SetGCPercent(400)
	reach.Forget()
	go j.watch()
	j.finish(j.do(makeSide))
}

// keep sends the reply that stands unless a finding follows.
func (j *job) keep(r reply) { child.Message[reply]{SoFar: j.complete(r)}.Send() }

func (j *job) finish(r reply) {
	child.Finish(j.complete(r), nil)
	os.Exit(0)
}

// complete returns r with the lines that ran, and all that was not searched.
func (j *job) complete(r reply) *reply {
	r.Ran, r.Waived, r.Unseen = reach.Ran(), j.waived, append(control.Unseen(), r.Unseen...)
	// A race hides nothing that could undo a finding, but its steps may keep a spin from being
	// known for one. And a call that is not searched may be what orders its two accesses.
	race := control.Observed().Race
	if race != "" && len(control.Unseen()) == 0 && (r.Finding == nil || r.Finding.Kind == fault.Livelock) {
		r.Unseen = slices.Insert(r.Unseen, 0, "a data race: nothing orders "+race+
			", and Go promises no order for plain memory. Use sync/atomic for both, or hold a lock")
	}
	return &r
}

func (j *job) do(makeSide sideMaker) (r reply) {
	progress := new(sched.SharedProgress)
	defer func() {
		switch cause := recover().(type) {
		case nil:
		case limit:
			r.Unseen, r.Stuck = []string{string(cause)}, true
		default:
			panic(cause) // in a factory, or in Bits
		}
		r.Schedules = progress.Schedules
	}()
	p := findProgram(j.Program)
	s, controlled := makeSide(j, p)
	if !j.Trace {
		return s.search(controlled, progress, j.Bound, cmp.Or(j.Limit, maxSchedules(j.Bound)), j.keep)
	}
	if j.WarmUp > 0 {
		f := s.search(controlled, progress, j.Bound, j.WarmUp, func(reply) {}).Finding
		if f != nil {
			return reply{Output: "an earlier schedule of the program has a finding of its own: " + f.Summary()}
		}
	}
	lines, finding, end, err := sched.TraceControlled(p, controlled, progress, j.Moves)
	r.Lines, r.Finding = lines, finding
	if err != nil {
		r.Output = err.Error()
	} else if end != nil {
		r.Reached = []*sched.Reached{end}
	}
	return r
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
		if still >= hangTime || still >= quickHangTime && len(control.Unseen()) > 0 {
			j.finish(reply{Unseen: []string{whereStuck(allStacks())}, Stuck: true})
		}
	})
}

// refuseOutsideGoroutines ends the search if code that is not rewritten has left a goroutine
// running, as a server of package httptest does. It could call the port at any time.
func refuseOutsideGoroutines() {
	for range 3 {
		runtime.Gosched() // for those that have only their last steps to make
	}
	for _, match := range creators.FindAllStringSubmatch(allStacks(), -1) {
		if !harmless.MatchString(match[1]) {
			panic(limit(match[1] + " has started a goroutine outside the search, which may call the port unseen. " +
				"Start it only in other tests, or end it before the call of package conformance"))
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
	const generic = "a call waits in a way that the search cannot control"
	for stack := range strings.SplitSeq(dump, "\n\n") {
		ours := strings.Contains(stack, "control.(*G).launch") || strings.Contains(stack, "portsearch.(*job).do")
		paused := strings.Contains(stack, "control.(*G).stop") && !strings.Contains(stack, "control.waitAsDriver")
		if !ours || paused || strings.Contains(stack, "control.(*G).run") {
			continue
		}
		// After the heading, each frame is a function and then its place.
		lines, callee := strings.Split(stack, "\n"), ""
		for i := 1; i+1 < len(lines); i += 2 {
			function := lines[i][:max(strings.LastIndex(lines[i], "("), 0)]
			place, _, _ := strings.Cut(strings.TrimSpace(lines[i+1]), " +0x")
			inPort := control.InPort(function)
			switch {
			case inPort && callee == "":
				return "a call blocks or spins at " + control.ShortPath(place) +
					" in a way that the search cannot control"
			case inPort:
				return generic + ", in " + callee + ", called at " + control.ShortPath(place)
			case strings.HasPrefix(function, control.Module+"/internal/check/threads/port.") && callee != "":
				return generic + ", in " + callee
			}
			callee = function[strings.LastIndex(function, "/")+1:]
		}
	}
	return generic
}
