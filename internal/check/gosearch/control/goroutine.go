package control

import (
	"cmp"
	"fmt"
	"iter"
	"reflect"
	"runtime"
	"slices"
	"unsafe"
)

// A G is a goroutine under control.
type G struct {
	resume func() // runs it until it pauses
	pause  func()
	body   func()  // until it first runs
	entry  uintptr // the code of that

	number      int     // its place in active, or -1
	op          Op      // what it is stopped before
	cases       []*Case // if that is a select
	choice      int     // the scheduler's answer
	unscheduled bool
	dying       bool
	ended       bool
	held        int // sync locks
	sleepEnds   int64

	group      *group // nil in the foreground
	idle       bool   // it has retired, and has not been needed since
	promoted   bool   // it has been brought to the foreground
	turnLength int    // in the background
	ownChoices int    // counts the choices that it has made for itself

	waiting waiting
	loop    loop
	call    call
}

var (
	// driver stands for the goroutine that initializes packages, runs the test and
	// then schedules. It never stops: if it must wait, it runs the others.
	driver  = &G{number: -1, unscheduled: true}
	current = driver

	active    []*G // those that the scheduler sees, with gaps
	threads   int  // how many of them are the program's
	unstarted []*G
	lastRun   *G
	peeking   bool
)

// Go is the go statement.
func Go(body func()) {
	if rules.Test {
		// As a step, it lets others meet the plain accesses that come before it. No two are alike, as in a spin.
		Step(Op{Action: spawning, Address: unsafe.Pointer(&body)})
	}
	unstarted = append(unstarted, spawn(body, "starts a goroutine"))
}

var spawning = &Action{}

// MaxGoroutines is how many letters a replay id has for those at work at one time.
const MaxGoroutines = 26

func spawn(body func(), verb string) *G {
	abortPeek()
	current.closeAccesses()
	g := &G{body: body, entry: reflect.ValueOf(body).Pointer(), number: -1, op: Op{Action: starting}}
	g.call.origin, g.promoted = current.call.origin, current.promoted
	g.group = current.group
	if g.group != nil {
		g.group.members = append(g.group.members, g)
	}
	g.activate()
	if inFactory {
		fromFactory = append(fromFactory, g)
	}
	if tracing {
		note("step", fmt.Sprintf("%s, T%d", verb, g.number+1))
	}
	return g
}

func (g *G) activate() {
	g.idle = false
	if g.number >= 0 || g == driver || g.ended || g.group != nil {
		return
	}
	gap := slices.Index(active[threads:], nil)
	if gap >= 0 && (!rules.Test || len(active) >= MaxGoroutines) { // a test's trace is clearer with fresh numbers
		g.number = threads + gap
		active[g.number] = g
	} else {
		g.number, active = len(active), append(active, g)
	}
}

// isThread reports whether g is one of the program's threads.
func (g *G) isThread() bool { return g.number >= 0 && g.number < threads }

func (g *G) deactivate() {
	if g.number >= 0 {
		active[g.number], g.number = nil, -1
	}
}

// launch gives g a real goroutine. A coroutine is several times as quick to switch
// to, but may not change threads once one side has locked its own, as package
// initialization has.
func (g *G) launch(coroutine bool) {
	body := g.body
	g.body = nil
	if coroutine && !ownThreads {
		next, _ := iter.Pull(func(yield func(struct{}) bool) {
			g.pause = func() { yield(struct{}{}) }
			body()
		})
		g.resume = func() { next() }
		return
	}
	wake, paused := make(chan struct{}), make(chan struct{})
	g.resume = func() { wake <- struct{}{}; <-paused }
	g.pause = func() { paused <- struct{}{}; <-wake }
	go func() {
		<-wake
		defer func() {
			g.fail(recover())
			g.ended = true
			g.deactivate()
			changes++
			paused <- struct{}{}
		}()
		body()
	}()
}

// fail notes what g, the calling goroutine, panics with, unless that is nil. In the background, it is
// none of the locks' business.
func (g *G) fail(cause any) {
	if cause != nil && !g.dying && g.group == nil && observed.Panic == "" {
		observed.Panic = cmp.Or(fmt.Sprint(cause), "an empty panic")
		NotePanic()
	}
}

// run lets g go on to its next stop, and takes the goroutines that it starts to
// their first.
func (g *G) run() {
	if lastRun != g && !g.loop.polling {
		g.loop.forget()
	}
	lastRun = g
	if g.body != nil {
		g.launch(false)
	}
	current = g
	g.resume()
	current = driver
	if len(unstarted) > 0 {
		children := unstarted
		unstarted = nil
		for _, child := range children {
			if child.body != nil && child.number >= 0 {
				child.run()
			}
		}
		lastRun = g
	}
}

// stop ends g's turn.
func (g *G) stop() {
	if g == driver {
		waitAsDriver()
	} else if !g.dying {
		g.pause()
	}
	if g.dying {
		runtime.Goexit()
	}
}

// kill ends g, a goroutine of the port's, and runs what it has deferred.
func (g *G) kill() {
	g.leaveQueues()
	g.dying, g.unscheduled, g.group = true, true, nil
	if g.body == nil && !g.ended {
		g.run()
	}
	g.ended = true
	g.deactivate()
}
