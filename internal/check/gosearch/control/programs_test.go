package control_test

import (
	"fmt"
	"math/rand/v2"
	"strings"
)

// This file has the small random programs that run in Go, in the search, and on a
// model of what Go's documentation says.

type kind int

const (
	send kind = iota // the value b on channel a
	receive
	closeChannel
	length
	capacity
	selection // among cases, with a default if a is 1

	tick // a receive from timer a, of which the last is a ticker
	stopTimer
	resetTimer
	timerSize
	afterFunc // sets the goroutine's own timer, whose function sends on channel 2
	stopFunc
	sleep

	done // a receive from context a
	cancel
	contextErr
	cause
	derive     // makes a child of a, and gives its Err, value and whether it has a deadline
	afterDone  // as afterFunc
	stopOnDone // as stopFunc

	locked // counts under the mutex; with b, only if TryLock succeeds
	readLocked
	writeLocked
	tryRead
	wait // on the Cond, once
	signal
	broadcast
	once
	groupDone
	groupWait
	put
	get
	swapValue
)

var kindNames = strings.Fields(`send receive close len cap select tick stop reset timerSize afterFunc stopFunc sleep
	done cancel err cause derive afterDone stopOnDone locked readLocked writeLocked tryRead wait signal broadcast once
	groupDone groupWait put get swapValue`)

type op struct {
	kind  kind
	a, b  int
	cases []op
}

func (o op) String() string {
	if o.kind == selection {
		return fmt.Sprint("select", o.a, o.cases)
	}
	return fmt.Sprintf("%s(%d,%d)", kindNames[o.kind], o.a, o.b)
}

// Channel i has room for i values. Channel 3 is nil.
const (
	channels = 4
	timers   = 3
	ticker   = timers - 1
)

// The contexts. Each has a parent with a lower number.
const (
	root     = iota // WithCancelCause
	valued          // WithCancel of a WithValue of root
	timed           // WithTimeoutCause of root
	belowIt         // WithCancel of timed
	foreign         // WithCancel of a type that has root's channel but hides its values
	detached        // WithCancel of a WithoutCancel of root
	contexts
)

var parents = [contexts]int{root: -1, valued: root, timed: root, belowIt: timed, foreign: root, detached: -1}

const (
	maxGoroutines = 3
	maxOps        = 3
	maxStates     = 80 // of its model, which keeps the search of a program short
)

type program struct {
	goroutines [][]op
	contexts   [contexts]bool // those that it makes
	timers     [timers]bool
}

// A result has a number for each op. One that never ended has 0.
type result [maxGoroutines][maxOps]int8

// What ops give. A receive gives received plus its value, and a select adds 20 for each earlier case.
const (
	no = 1 + iota
	yes
	panicked
	closed
	received
	perCase = 20
)

// What Err and Cause give, besides no.
const (
	cancelled = yes + iota
	expired
	cancelCause
	expiryCause
)

func truth(b bool) int8 {
	if b {
		return yes
	}
	return no
}

// A family is some kinds of op that meet, with repeats for the usual ones.
type family struct {
	name  string
	kinds []kind
	cases []kind
	exact bool // the search must reach all that the model does
}

var families = []family{
	{
		"channels", []kind{send, send, receive, receive, closeChannel, length, length, capacity, selection, selection},
		[]kind{send, receive}, true,
	},
	{
		"timers", []kind{tick, stopTimer, resetTimer, timerSize, sleep, send, selection, selection, selection},
		[]kind{tick, tick, send, receive}, false,
	},
	{"functions", []kind{afterFunc, afterFunc, stopFunc, sleep, length, selection}, []kind{receive, tick}, false},
	{
		"contexts", []kind{done, cancel, cancel, cancel, contextErr, contextErr, cause, derive, afterDone, stopOnDone,
			length, selection}, []kind{done}, false,
	},
	{"locks", []kind{locked, readLocked, writeLocked, once, swapValue}, nil, true},
	{"readers", []kind{readLocked, writeLocked, tryRead}, nil, false},
	{"waits", []kind{wait, wait, signal, signal, broadcast, groupDone, groupDone, groupWait}, nil, false},
	{"pools", []kind{put, get}, nil, true},
}

// generate returns the model of a program that has several results. Only one in four
// may block for ever, for in Go nothing would tell such a run from a slow one.
func (f family) generate(seed uint64) *model {
	for r := rand.New(rand.NewPCG(seed, 0)); ; {
		m := f.draw(r).allowed()
		if len(m.seen) <= maxStates && (len(m.results) > 1 || f.name == "waits") && (!m.blocks || seed%4 == 0) {
			return m
		}
	}
}

func (f family) draw(r *rand.Rand) *program {
	p := new(program)
	// Two of each, so that ops meet.
	pair, pipes := [2]int{r.IntN(contexts), r.IntN(contexts)}, [2]int{r.IntN(2), r.IntN(channels)}
	next := func(kinds []kind) op {
		o := op{kind: kinds[r.IntN(len(kinds))]}
		switch o.kind {
		case send, receive, closeChannel, length, capacity:
			o.a = pipes[r.IntN(2)]
			if f.name == "functions" || f.name == "contexts" {
				o.a = 2
			}
			o.b = r.IntN(3)
		case tick, stopTimer, resetTimer, timerSize:
			o.a = r.IntN(timers)
			p.timers[o.a] = true
		case done, cancel, contextErr, cause, derive, afterDone:
			o.a = pair[r.IntN(2)]
			if o.kind == cancel && r.IntN(2) == 0 {
				o.a = root
			}
			for c := o.a; c >= 0; c = parents[c] {
				p.contexts[c], p.contexts[root] = true, true
			}
		case locked, selection:
			o.a, o.b = r.IntN(2), r.IntN(2)
		case put, swapValue:
			o.b = r.IntN(3)
		}
		return o
	}
	shape := [][]int{{3}, {2, 2}, {2, 2}, {3, 1}, {1, 1, 1}, {2, 1, 1}}[r.IntN(6)]
	if f.name == "locks" || f.name == "readers" || f.name == "waits" { // whose ops have several steps
		shape = [][]int{{2, 1}, {2, 2}, {1, 1, 1}}[r.IntN(3)]
	}
	for _, n := range shape {
		var ops []op
		for armed := false; len(ops) < n; {
			o := next(f.kinds)
			switch o.kind {
			case afterFunc, afterDone:
				if armed {
					continue
				}
				armed = true
			case stopFunc, stopOnDone:
				if !armed {
					continue
				}
			case selection:
				for range 1 + r.IntN(2) {
					o.cases = append(o.cases, next(f.cases))
				}
			}
			ops = append(ops, o)
		}
		p.goroutines = append(p.goroutines, ops)
	}
	return p
}
