package need

import (
	"errors"
	"os"
	"os/exec"
	"regexp"
	"strings"
	"testing"

	"github.com/pysync/pysync/internal/dev/pythons"
)

// StrictPythons is like Strict, for the real interpreters. CI sets it.
const StrictPythons = "PYSYNC_REQUIRE_PYTHONS"

// Python returns one of the real interpreters. One that cannot be had on this
// machine is never a failure.
func Python(t testing.TB, name string) pythons.Python {
	t.Helper()
	if testing.Short() {
		t.Skip("-short leaves out the real interpreters")
	}
	p, err := pythons.Find(name)
	if err != nil && os.Getenv(StrictPythons) != "" && !errors.Is(err, pythons.ErrUnavailable) {
		t.Fatal(err)
	} else if err != nil {
		t.Skip(err)
	}
	return p
}

// Conda is Python, for a test that needs it to be a conda environment.
func Conda(t testing.TB, name string) pythons.Python {
	t.Helper()
	p := Python(t, name)
	if !p.Conda {
		t.Skipf("the interpreter %s is not conda-forge's: that needs micromamba", name)
	}
	return p
}

// childOf names the environment variable that tells a test's process that it is
// the one to do the work.
const childOf = "PYSYNC_TEST_CHILD"

// OwnProcess runs fn in a new process, which runs no other test.
func OwnProcess(t *testing.T, fn func()) {
	t.Helper()
	inChild(t, fn, func(args ...string) *exec.Cmd { return exec.CommandContext(t.Context(), os.Args[0], args...) })
}

// EachPython runs fn in a subtest for each real interpreter, in a process of its
// own that can load it. The subtests run side by side, after the test's function has returned.
// more names older releases to run on too.
func EachPython(t *testing.T, fn func(t *testing.T, p pythons.Python), more ...string) {
	t.Helper()
	for _, name := range append(pythons.Names(), more...) {
		t.Run(name, func(t *testing.T) {
			p := Python(t, name)
			if os.Getenv(childOf) == "" {
				t.Parallel()
			}
			inChild(t, func() { fn(t, p) },
				func(args ...string) *exec.Cmd { return p.Command(t.Context(), os.Args[0], args...) })
		})
	}
}

func inChild(t *testing.T, fn func(), command func(args ...string) *exec.Cmd) {
	t.Helper()
	if os.Getenv(childOf) == t.Name() {
		fn()
		return
	}
	only := "^" + strings.ReplaceAll(regexp.QuoteMeta(t.Name()), "/", "$/^") + "$"
	cmd := command(append(os.Args[1:len(os.Args):len(os.Args)], "-test.v=true", "-test.testlogfile=",
		"-test.run="+only)...)
	cmd.Env = append(cmd.Environ(), childOf+"="+t.Name())
	out, err := cmd.CombinedOutput()
	text := string(out)
	switch {
	case err == nil && strings.Contains(text, "--- PASS: "+t.Name()+" "):
		t.Log(text)
	case err == nil && strings.Contains(text, "--- SKIP: "+t.Name()+" "):
		t.Skip(text)
	default:
		t.Fatalf("in a process of its own: %v\n%s", err, text)
	}
}
