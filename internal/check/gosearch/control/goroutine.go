// Package control runs the goroutines of a rewritten Go port one at a time. It is
// what the stand-ins of package standin do in a process that searches schedules:
// each stops before its operation, and goes on when the scheduler says so.
//
// A whole process is under control or none of it is. Only one goroutine runs at a
// time, so the package needs no locks and always knows who is calling.
package control

import (
	"fmt"
	"iter"
	"os"
	"reflect"
	"runtime"
	"slices"
	"sync/atomic"
)

// JobVariable names the environment variable that puts a process under control.
const JobVariable = "PYSYNC_SEARCH_JOB"

var (
	// Job is the value of JobVariable, which this process's children do not inherit.
	Job = takeJob()
	// On says that this process is under control.
	On = Job != ""

	// Progress counts operations. Any goroutine may read it.
	Progress atomic.Uint64

	// OwnThreads says that the port locks goroutines to threads, which coroutines
	// do not allow.
	OwnThreads bool

	// FirstRules leaves out the steps and choices that came after the first release
	// of the search, so that a schedule which was saved then means what it did.
	FirstRules bool

	// Processors is what GOMAXPROCS was before the search made it 1, or 0.
	Processors int
)

func takeJob() string {
	job := os.Getenv(JobVariable)
	if job != "" {
		_ = os.Unsetenv(JobVariable) // fails only on a bad name
	}
	return job
}

// A G is a goroutine under control.
type G struct {
	resume func() // runs it until it pauses
	pause  func()
	body   func()  // until it first runs
	entry  uintptr // the code of that

	number      int    // its place in active, or -1
	op          Op     // what it is stopped before
	cases       []Case // if that is a select
	choice      int    // the scheduler's answer
	unscheduled bool
	dying       bool
	ended       bool
	held        int // sync locks

	group      *group // nil in the foreground
	idle       bool   // it has retired, and has not been needed since
	related    bool   // it has been brought to the foreground
	turnLength int    // in the background
	rotation   int    // counts the choices that it has made for itself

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

	// Failure is the panic that ended a goroutine of the port's, if one has.
	Failure string
)

func init() { driver.pause = waitAsDriver }

// Go is the go statement.
func Go(body func()) { unstarted = append(unstarted, spawn(body, "starts a goroutine")) }

func spawn(body func(), verb string) *G {
	abortPeek()
	current.closeAccesses()
	g := &G{body: body, entry: reflect.ValueOf(body).Pointer(), number: -1, op: Op{Action: starting}}
	g.call.origin, g.related = current.call.origin, current.related
	if g.group = current.group; g.group != nil {
		g.group.members = append(g.group.members, g)
	}
	g.activate()
	if inFactory {
		fromFactory = append(fromFactory, g)
	}
	if tracing {
		note("step", fmt.Sprintf("%s, T%d", verb, g.number+1), site())
	}
	return g
}

func (g *G) activate() {
	if g.idle = false; g.number >= 0 || g == driver || g.ended || g.group != nil {
		return
	}
	if gap := slices.Index(active[threads:], nil); gap >= 0 {
		g.number = threads + gap
		active[g.number] = g
	} else {
		g.number, active = len(active), append(active, g)
	}
}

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
	if coroutine && !OwnThreads {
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
			// In the background, it is none of the locks' business.
			if cause := recover(); cause != nil && !g.dying && g.group == nil && Failure == "" {
				Failure = fmt.Sprint(cause)
				NotePanic()
			}
			g.ended = true
			g.deactivate()
			changes++
			paused <- struct{}{}
		}()
		body()
	}()
}

// run lets g go on to its next stop, and takes the goroutines that it starts to
// their first.
func (g *G) run() {
	if lastRun != g && !g.loop.polling {
		g.loop.forget()
	}
	if lastRun = g; g.body != nil {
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
	if !g.dying {
		g.pause()
	}
	if g.dying {
		runtime.Goexit()
	}
}

// kill ends g, a goroutine of the port's, and runs what it has deferred.
func (g *G) kill() {
	g.leaveQueues()
	if g.dying, g.unscheduled, g.group = true, true, nil; g.body == nil && !g.ended {
		g.run()
	}
	g.ended = true
	g.deactivate()
}
