// Package need gives tests the C that they need, or skips them and says why.
package need

import (
	"cmp"
	"context"
	"errors"
	"os"
	"os/exec"
	"runtime"
	"sync"
	"testing"

	"github.com/pysync/pysync"
	"github.com/pysync/pysync/internal/check/common/reference"
)

// Strict names the environment variable that turns those skips into failures.
// "make test" sets it.
const Strict = "PYSYNC_REQUIRE_REFERENCE"

// Lacking ends a test that lacks something that set-up should have provided.
func Lacking(t testing.TB, err error) {
	t.Helper()
	if os.Getenv(Strict) != "" {
		t.Fatalf("%v (%s is set)", err, Strict)
	}
	t.Skip(err)
}

// Repeated reports whether this is a run that "make test-all" repeats for the sake
// of a build mode, after one at full size.
func Repeated() bool { return os.Getenv("PYSYNC_REPEAT") != "" }

// OneMode skips, in a repeated run, a slow test that no build mode changes.
func OneMode(t testing.TB) {
	t.Helper()
	if Repeated() {
		t.Skip("it has run in the default build mode")
	}
}

// Compiled returns the compiled engine. Not having it is no failure without cgo.
func Compiled(t testing.TB) *pysync.Library {
	t.Helper()
	lib, err := pysync.Compiled()
	if err != nil && !cgo {
		t.Skip(err)
	} else if err != nil {
		Lacking(t, err)
	}
	return lib
}

// Source returns a folder of CPython's lock files, if they can be built and loaded.
func Source(t testing.TB) string {
	t.Helper()
	if runtime.GOOS == "windows" || runtime.GOARCH != "amd64" && runtime.GOARCH != "arm64" {
		t.Skipf("csrc cannot be loaded on %s/%s", runtime.GOOS, runtime.GOARCH)
	}
	dir, err := reference.Source()
	if err != nil {
		Lacking(t, err)
	}
	return dir
}

var shared = sync.OnceValues(func() (*pysync.Library, error) { return reference.Shared(context.Background()) })

// Shared returns the reference as a loaded library. It must not be closed.
func Shared(t testing.TB) *pysync.Library {
	t.Helper()
	Source(t)
	lib, err := shared()
	if errors.Is(err, exec.ErrNotFound) {
		Lacking(t, err)
	} else if err != nil {
		t.Fatal(err)
	}
	return lib
}

// Reference returns the compiled engine, or else Shared.
func Reference(t testing.TB) *pysync.Library {
	t.Helper()
	if lib, err := pysync.Compiled(); err == nil {
		return lib
	}
	return Shared(t)
}

// CC returns the C compiler.
func CC() string { return cmp.Or(os.Getenv("CC"), "cc") }
