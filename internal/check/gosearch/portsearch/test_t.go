package portsearch

import (
	"context"
	"fmt"
	"regexp"
	"runtime"
	"strings"
	"testing"

	"github.com/pysync/pysync/internal/check/gosearch/control"
)

// A scheduleT is the t of one schedule. What it does not declare, such as Name, is the real test's.
type scheduleT struct {
	testing.TB
	failed, ending, returned bool
	cleanups                 []func()
	ctx                      *control.Context // nil until it is asked for
}

// run calls f, and then does what package testing does at the end of a test.
func (t *scheduleT) run(f func(testing.TB)) {
	defer func() {
		cause := recover()
		if cause != nil {
			panic(cause) // at once, for a cleanup might wait for ever
		}
		t.ending = true
		if t.ctx != nil {
			t.ctx.Cancel(nil)
		}
		t.cleanUp()
	}()
	f(t)
}

// cleanUp runs the cleanups, latest first. One that calls FailNow does not keep the others from running.
func (t *scheduleT) cleanUp() {
	last := len(t.cleanups) - 1
	if last < 0 {
		t.returned = true
		return
	}
	cleanup := t.cleanups[last]
	t.cleanups = t.cleanups[:last]
	defer t.cleanUp()
	cleanup()
}

func (t *scheduleT) Context() context.Context {
	if t.ctx == nil {
		t.ctx = control.WithCancel(context.Background())
		if t.ending {
			t.ctx.Cancel(nil)
		}
	}
	return t.ctx
}

// stackLine matches a line of the stack that testify prints. The trace shows more.
var stackLine = regexp.MustCompile(`(?m)^\t.*\t\S+\.(go|s):\d+$`)

// log gives each line of text a row of the trace.
func (*scheduleT) log(kind, verb, text string) {
	for line := range strings.Lines(stackLine.ReplaceAllString(text, "")) {
		words := strings.Fields(line)
		if len(words) > 0 {
			control.Log(kind, verb+strings.Join(words, " "))
		}
	}
}

func (t *scheduleT) Log(args ...any)                 { t.log("step", "logs: ", fmt.Sprintln(args...)) }
func (t *scheduleT) Logf(format string, args ...any) { t.Log(fmt.Sprintf(format, args...)) }

func (t *scheduleT) Error(args ...any) {
	t.Fail()
	t.log("fault", "| ", fmt.Sprintln(args...))
}

func (t *scheduleT) Fail() {
	t.failed = true
	control.Log("fault", "fails")
}

func (t *scheduleT) FailNow() {
	if !t.failed {
		t.Fail()
	}
	runtime.Goexit()
}

func (t *scheduleT) Fatal(args ...any) {
	t.Error(args...)
	t.FailNow()
}

func (t *scheduleT) Errorf(format string, args ...any) { t.Error(fmt.Sprintf(format, args...)) }
func (t *scheduleT) Fatalf(format string, args ...any) { t.Fatal(fmt.Sprintf(format, args...)) }
func (t *scheduleT) Failed() bool                      { return t.failed }
func (t *scheduleT) Cleanup(f func())                  { t.cleanups = append(t.cleanups, f) }
func (*scheduleT) Helper()                             { control.Helper() }
func (t *scheduleT) Skip(...any)                       { t.SkipNow() }
func (t *scheduleT) Skipf(string, ...any)              { t.SkipNow() }

func (*scheduleT) SkipNow() {
	control.NoteUnseen("the function skips in some schedule. Call t.Skip before conformance.Search")
	runtime.Goexit()
}
