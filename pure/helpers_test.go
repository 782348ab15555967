package pure_test

import (
	"bytes"
	"os"
	"os/exec"
	"runtime"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pysync/pysync/internal/dev/watch"
)

const forever time.Duration = -1

// scaled is a number of rounds, cut down for emulators.
func scaled(rounds int) int {
	if testing.Short() {
		return max(rounds/20, 1)
	}
	return rounds
}

// A call is a goroutine in a synctest bubble. The bubble makes order and time
// exact, and fails the test if the goroutine is left behind.
type call[T any] struct{ result chan T }

// start runs f until it returns or blocks.
func start[T any](f func() T) call[T] {
	c := call[T]{make(chan T, 1)}
	go func() { c.result <- f() }()
	synctest.Wait()
	return c
}

// run is start for a function with no result.
func run(f func()) call[bool] { return start(func() bool { f(); return true }) }

func (c call[T]) blocked() bool {
	synctest.Wait()
	return len(c.result) == 0
}

// returned requires c to end without any time passing.
func (c call[T]) returned(t *testing.T) T {
	t.Helper()
	require.False(t, c.blocked(), "the call is still blocked")
	return <-c.result
}

func bubble(t *testing.T, name string, f func(t *testing.T)) {
	t.Run(name, func(t *testing.T) { synctest.Test(t, f) })
}

func assertMisuse(t *testing.T, call, what string, f func()) {
	t.Helper()
	assert.PanicsWithValue(t, "pysync: "+call+": "+what, f)
}

// panicOf returns what f panics with, or nil.
func panicOf(f func()) (cause any) {
	defer func() { cause = recover() }()
	f()
	return nil
}

// spinUntil waits without telling the race detector anything, which testing.T's
// methods would. The caller provides the watchdog.
func spinUntil(cond func() bool) {
	for !cond() {
		runtime.Gosched()
	}
}

func someGoroutineIsIn(function string) bool {
	stacks := make([]byte, 1<<20)
	return bytes.Contains(stacks[:runtime.Stack(stacks, true)], []byte(function))
}

func needSubprocess(t *testing.T) {
	t.Helper()
	if testing.Short() || runtime.GOARCH == "wasm" {
		t.Skip("needs a subprocess, which wasm and -short (for emulators) rule out")
	}
}

// childRole is set in a process that failingChild started.
var childRole = os.Getenv("PYSYNC_TEST_CHILD")

// failingChild runs one test in a new process, which must fail, and returns its output.
func failingChild(t *testing.T, test, role string) string {
	cmd := exec.CommandContext(t.Context(), os.Args[0], "-test.run=^"+test+"$", "-test.timeout="+watch.Limit.String())
	cmd.Env = append(os.Environ(), "PYSYNC_TEST_CHILD="+role, "GORACE=atexit_sleep_ms=0")
	out, err := cmd.CombinedOutput()
	assert.Error(t, err)
	return string(out)
}

func needGoTool(t *testing.T) {
	t.Helper()
	needSubprocess(t)
	if _, err := exec.LookPath("go"); err != nil {
		t.Skip("needs the go command on PATH")
	}
}

// An occupancy counts who is inside a lock. It is deliberately unsynchronized.
type occupancy struct{ inside, visits, overlaps int }

// visit yields now and then, so that others must park even on one processor.
func (o *occupancy) visit() {
	o.inside++
	if o.inside != 1 {
		o.overlaps++
	}
	o.visits++
	if o.visits%16 == 0 {
		runtime.Gosched()
	}
	o.inside--
}
