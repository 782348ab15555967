//go:build cgo && (linux || darwin) && (amd64 || arm64)

package pysync

/*
#cgo CFLAGS: -I${SRCDIR}/csrc/include -I${SRCDIR}/cpython/src
#cgo pygil_disabled CFLAGS: -DPYSYNC_SPIN=1
#include "pysync.h"
*/
import "C"

import (
	"embed"
	"fmt"
	"time"
	"unsafe"

	"github.com/pysync/pysync/internal/native/binding"
	"github.com/pysync/pysync/internal/native/library"
)

// Go's build cache ignores C files outside this folder, but not embedded ones.
// So a fetch, or a change to csrc, forces a new build. The linker drops the data.
//
//go:embed cpython csrc
var _ embed.FS

// compiledCalls are the entry points of csrc/include/pysync.h.
type compiledCalls struct{}

func newCompiled() (*Library, error) {
	release := C.pysync_release()
	if release == nil {
		return nil, fmt.Errorf("%w: CPython's files were not there when it was built; run \"pysync fetch\" "+
			"(\"make fetch\" in a checkout), do as it says, and build again", ErrNotCompiled)
	}
	e := binding.New(compiledCalls{}, binding.Traits{TimedLock: true, TryUnlock: true})
	return &Library{*library.New(e, binding.About{Name: "compiled", Version: C.GoString(release)})}, nil
}

func (compiledCalls) Now() time.Duration { return time.Duration(C.pysync_now()) }

func (compiledCalls) Sleepers() (int, bool) { return int(C.pysync_sleepers()), true }

func (compiledCalls) Faults() (int, string) {
	var latest [256]C.char
	n := C.pysync_faults(&latest[0], C.size_t(len(latest)))
	return int(n), C.GoString(&latest[0])
}

// cThread returns the part of t that C works on. It holds no Go pointer that cgo
// can see; binding.Thread says why that is sound.
func cThread(t *binding.Thread) *C.pysync_thread {
	if t == nil {
		return nil
	}
	return (*C.pysync_thread)(unsafe.Pointer(&t.C))
}

func cByte(p *uint8) *C.uint8_t { return (*C.uint8_t)(p) }

func cBool(b bool) C.int {
	if b {
		return 1
	}
	return 0
}
