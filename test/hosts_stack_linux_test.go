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
sys.setrecursionlimit(10**6)
def depth(kind):
    levels = 0
    def level(*_):
        nonlocal levels
        if (levels := levels + 1) % 20 == 0: call_go()
        assert levels < 10**5, "nothing limits the stack"
        return deeper(levels)
    deeper = kind(level)
    try:
        level()
    except RecursionError:
        return levels
def by_eval(f): return lambda _, code=compile("f()", "", "eval"): eval(code, {"f": f})
def by_map(f): return lambda n: list(map(f, [n]))
def recurse(at_least):
    for kind in functools.cache, by_eval, by_map:
        assert depth(kind) >= at_least, (kind, depth(kind))
`

// A host's main function runs on the process's first thread.
var recurser = newHost("recurser", func(lib *pysync.Library) error {
	if err := errors.Join(lib.Initialize(), expose(lib, "call_go", func() { runtime.Caller(0) }), lib.Run(recursions)); err != nil {
		return err
	}
	const code = "import os; recurse(int(os.environ['DEPTH']))"
	var pinned error
	err := errors.Join(lib.Run(code), runOnMain(lib, code), <-watch.Go(func() error { return lib.Run(code) }))
	// Python would take this for more stack, but Go does not.
	err = errors.Join(err, lib.Run("import resource as r; r.setrlimit(r.RLIMIT_STACK, [r.getrlimit(r.RLIMIT_STACK)[1]] * 2)"))
	return errors.Join(err, lib.Pin(func() { pinned = lib.Run(code) }), pinned, lib.Finalize())
})

// cpython 76488
func TestDeepRecursionIsAnErrorUnderAnyStackLimit(t *testing.T) {
	check := func(t *testing.T, p pythons.Python) {
		for limit, depth := range map[string]int{"unlimited": 1000, "512": 200, "8192": 3000} {
			if exec.Command("sh", "-c", "ulimit -S -s "+limit).Run() != nil {
				t.Skipf("the hard limit on stacks is below %s", limit)
			}
			cmd := recurser.command(t, p, fmt.Sprint("DEPTH=", depth))
			limited := exec.CommandContext(t.Context(), "sh", append([]string{"-c", `ulimit -S -s "$0" && exec "$@"`, limit}, cmd.Args...)...)
			limited.Env = cmd.Env
			output, err := limited.CombinedOutput()
			assert.NoError(t, err, "ulimit -s %s:\n%.2000s", limit, output)
		}
	}
	forPythons(t, check)
	t.Run("3.14.0t", func(t *testing.T) { check(t, need.Python(t, "3.14.0t")) }) // it cannot be told by a call
}
