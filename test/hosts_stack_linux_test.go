package test

import (
	"errors"
	"fmt"
	"os/exec"
	"runtime"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/pysync/pysync"
	"github.com/pysync/pysync/internal/dev/need"
	"github.com/pysync/pysync/internal/dev/pythons"
	"github.com/pysync/pysync/internal/dev/watch"
)

// The levels call Go, whose runtime dies if it has to work below what it takes for the stack.
const recursions = `
import functools, sys
sys.setrecursionlimit(10**8)
def depth(kind):
    levels = 0
    def level(*_):
        nonlocal levels
        if (levels := levels + 1) % 20 == 0: call_go()
        if levels == 5000: raise RecursionError  # enough, and more would take long
        return deeper(levels)
    deeper = kind(level)
    try:
        level()
    except RecursionError:
        return levels
def by_eval(f): return lambda _, code=compile("f()", "", "eval"): eval(code, {"f": f})
def by_map(f): return lambda n: list(map(f, [n]))
def nest(n): return n and sorted([n - 1], key=nest)
def recurse(at_least):
    nest(at_least // 20)  # frames of several KB, of which 3.13 does not know
    for kind in functools.cache, by_eval, by_map:
        assert depth(kind) >= at_least, (kind, depth(kind))
`

// A host's main function runs on the process's first thread.
var recurser = newHost("recurser", func(lib *pysync.Library) error {
	callGo := func() { runtime.Caller(0) }
	if err := errors.Join(lib.Initialize(), expose(lib, "call_go", callGo), lib.Run(recursions)); err != nil {
		return err
	}
	const code = "import os; recurse(int(os.environ['DEPTH']))"
	var pinned error
	err := errors.Join(lib.Run(code), runOnMain(lib, code), <-watch.Go(func() error { return lib.Run(code) }))
	// Python would take this for more stack, but Go does not.
	err = errors.Join(err,
		lib.Run("import resource as r; r.setrlimit(r.RLIMIT_STACK, [r.getrlimit(r.RLIMIT_STACK)[1]] * 2)"))
	return errors.Join(err, lib.Pin(func() { pinned = lib.Run(code) }), pinned, lib.Finalize())
})

// smallStacks makes glibc's threads as small as musl's, before Go starts.
const smallStacks = `
#define _GNU_SOURCE
#include <pthread.h>
__attribute__((constructor)) static void shrink(void) {
	pthread_attr_t attr;
	pthread_attr_init(&attr);
	pthread_attr_setstacksize(&attr, 128 << 10);
	pthread_setattr_default_np(&attr);
}`

// cpython 76488
func TestEveryThreadHasPythonsStackAndDeepRecursionIsAnError(t *testing.T) {
	need.Python(t, "3.13")
	likeMusl := "LD_PRELOAD=" + buildLibrary(t, smallStacks)
	check := func(t *testing.T, p pythons.Python) {
		for _, c := range []struct {
			limit, env string
			depth      int
		}{{"unlimited", "LD_PRELOAD=", 3000}, {"512", "LD_PRELOAD=", 200}, {"8192", likeMusl, 3000}} {
			if exec.Command("sh", "-c", "ulimit -S -s "+c.limit).Run() != nil {
				t.Skipf("the hard limit on stacks is below %s", c.limit)
			}
			cmd := recurser.command(t, p, fmt.Sprint("DEPTH=", c.depth), c.env)
			args := append([]string{"-c", `ulimit -S -s "$0" && exec "$@"`, c.limit}, cmd.Args...)
			limited := exec.CommandContext(t.Context(), "sh", args...)
			limited.Env = cmd.Env
			output, err := limited.CombinedOutput()
			assert.NoError(t, err, "ulimit -s %s, %s:\n%.2000s", c.limit, c.env, output)
		}
	}
	forPythons(t, check)
	t.Run("3.14.0t", func(t *testing.T) { check(t, need.Python(t, "3.14.0t")) }) // it cannot be told by a call
}
