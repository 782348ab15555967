package sched

import (
	"strings"

	"github.com/pysync/pysync/internal/check/common/fault"
	"github.com/pysync/pysync/internal/check/common/program"
)

// A Line is one thing that a thread did on one side.
type Line struct {
	Thread   int    `json:"thread"` // from 1
	Kind     string `json:"kind"`   // call, step, sleep, wake, answer, yield, return, blocked, fence, data or fault
	Text     string `json:"text"`
	Site     string `json:"site,omitempty"`
	State    string `json:"state"` // of every object, afterwards
	Preempts bool   `json:"preempts,omitempty"`
}

// A tracer writes down a run on one side. A nil tracer does nothing.
type tracer struct {
	lines []Line
	since int // the first line whose state is not settled
}

// afterwards is how many moves a trace follows the last thread past a difference,
// to show what that leads to.
const afterwards = 6

// Trace runs moves on side alone, and returns what it did. If follow is a thread,
// that then goes on for a few moves, as far as it can in the same call.
func Trace(p *program.Program, side Side, progress *SharedProgress, moves []Move, follow int) []Line {
	r := newRun(p, []Side{side}, progress)
	r.tracer = &tracer{}
	r.play(&script{moves: moves, then: following(follow)}, func(*Finding) {})
	f := r.finding
	if f != nil && f.Kind == fault.Deadlock && p.FromFile() {
		for t := range p.Threads {
			call := r.threads[t].call
			if call != nil && r.isDaemon(t) {
				r.tracer.add(r, t, "blocked", "is left waiting in "+p.Show(call))
			} else if call != nil {
				r.tracer.add(r, t, "fault", "waits for ever in "+p.Show(call))
			}
		}
	} else if f != nil {
		r.tracer.lines = append(r.tracer.lines, Line{
			Thread: f.Thread + 1, Kind: "fault", Text: f.Summary(), Site: f.Site,
		})
	}
	r.tracer.settle(r)
	return r.tracer.lines
}

// following returns the moves with which t, unless it is -1, goes on in its call.
func following(t int) func(*run) (Move, bool) {
	var call *program.Call
	made := 0
	return func(r *run) (Move, bool) {
		r.moves(true)
		if t < 0 {
			return Move{}, false
		}
		th := &r.threads[t]
		made++
		if made == 1 {
			call = th.call
		}
		switch {
		case made > afterwards || call == nil || th.call != call || !th.stepped:
		case th.at.kind.isQuestion() || r.ready(t):
			return Move{Thread: uint8(t)}, true
		case th.at.kind != Sleep:
			r.tracer.add(r, t, "blocked", "is blocked, and next "+r.describe(r.first, t, &th.at))
		}
		return Move{}, false
	}
}

func (tr *tracer) add(r *run, t int, kind, text string) *Line {
	v := r.first
	tr.lines = append(tr.lines, Line{Thread: t + 1, Kind: kind, Text: text, Site: v.side.Site(v.stops[t].Site)})
	return &tr.lines[len(tr.lines)-1]
}

// settle gives the newest lines the state that their turn has left.
func (tr *tracer) settle(r *run) {
	var words []string
	for i, o := range r.objects {
		if o.ShowsWord() || o.Kind() == program.KindRecursive && !r.isControlled() {
			words = append(words, r.describeState(o, r.first.state(i)))
		}
	}
	if r.program.GIL {
		words = append(words, r.describeGIL())
	}
	for ; tr.since < len(tr.lines); tr.since++ {
		tr.lines[tr.since].State = strings.Join(words, " ")
	}
}

func (tr *tracer) call(r *run, t int) {
	if tr != nil {
		tr.add(r, t, "call", r.program.Show(r.threads[t].call)).Site = ""
	}
}

func (tr *tracer) vanishes(r *run, t int) {
	if tr != nil {
		tr.add(r, t, "blocked", r.threads[t].call.Describe(program.Vanished)).Site = ""
	}
}

func (tr *tracer) stopped(r *run, t int) {
	if tr == nil || r.finding != nil {
		return
	}
	r.rules.narrate()
	v, at := r.first, &r.threads[t].at
	if at.yields > 0 {
		tr.add(r, t, "yield", describeYields(at.yields)).Site = v.side.Site(v.yieldSite)
	}
	switch at.kind {
	case Sleep:
		tr.add(r, t, "sleep", r.describe(v, t, at))
	case Refuse:
		tr.add(r, t, "return", "refuses") // each side words its reason differently
	case Return, Panic:
		tr.add(r, t, "return", r.describe(v, t, at))
	}
	tr.settle(r)
}

var wakeUpWords = map[Choice]string{
	0: "wakes", Timeout: "times out", Cancel: "is cancelled", Interrupt: "is interrupted by a signal",
}

// move is told of m after the scheduler's part of it, and before the side's.
func (tr *tracer) move(r *run, m Move, preempts bool) {
	if tr == nil {
		return
	}
	t := int(m.Thread)
	v, th := r.first, &r.threads[t]
	at := &th.at
	kind, text := "step", r.describe(v, t, at)
	if at.kind.isQuestion() {
		kind = "answer"
	}
	switch at.kind {
	case Load, Swap, CAS:
		text += describeFound(at, v.word(at))
	case Sleep:
		kind = "wake"
		text = wakeUpWords[m.Choice]
	case Clock:
		text += ": " + describeTime(r.now)
	case Signals:
		text += map[Choice]string{0: ": they succeed", HandlerFails: ": one fails"}[m.Choice]
	case Poll:
		if th.cancelled {
			text += ": cancelled"
		} else {
			text += ": live"
		}
	}
	tr.add(r, t, kind, r.weak.reword(m, text)).Preempts = preempts
}
