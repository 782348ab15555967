// Package rebuild makes reconstructions of later versions' lock files for the
// tests: that version's real headers, and a copy of the pinned .c files with the
// later behaviours written in. Their real source is not pinned, so a reconstruction
// shows that csrc fits the headers and that the twin does as we have read; it is
// no evidence of what CPython does.
package rebuild

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"strings"

	"github.com/pysync/pysync/internal/check/common/tree"
	"github.com/pysync/pysync/internal/core/version"
)

// A Spec says what to reconstruct.
type Spec struct {
	Source    string // a fetched folder of the pinned release
	Include   string // the folder of a real Python.h, of 3.14 or later
	Traits    version.Traits
	NoSeqLock bool // as on main
}

// Tree writes a reconstruction into dir.
func Tree(dir string, spec Spec) error {
	d := &draft{files: map[string]string{}}
	for _, name := range tree.Names() {
		from := filepath.Join(spec.Source, name)
		if header, ok := strings.CutPrefix(name, "Include/"); ok {
			from = filepath.Join(spec.Include, header)
		}
		if text, err := os.ReadFile(from); err == nil {
			d.files[name] = string(text)
		} else if !errors.Is(err, fs.ErrNotExist) {
			return err
		}
	}
	d.sections(spec.Traits)
	d.parkingLot(spec.Traits)
	d.locks(spec.Traits)
	if spec.NoSeqLock {
		d.replace(lock, `(?s)#define SEQLOCK.*?(#undef PyMutex_Lock)`, "$1")
		d.replace("Include/internal/pycore_lock.h",
			`(?m)^PyAPI_FUNC.*_PySeqLock.*$|typedef struct \{[^}]*\} _PySeqLock;`, "")
	}
	for name, text := range d.files {
		path := filepath.Join(dir, name)
		d.err = errors.Join(d.err, os.MkdirAll(filepath.Dir(path), 0o755), os.WriteFile(path, []byte(text), 0o644))
	}
	return d.err
}

const (
	lock     = "Python/lock.c"
	lot      = "Python/parking_lot.c"
	sections = "Python/critical_section.c"
)

// A draft is a reconstruction in the making.
type draft struct {
	files map[string]string
	err   error
}

func (d *draft) replace(file, pattern, with string) {
	re := regexp.MustCompile(pattern)
	if !re.MatchString(d.files[file]) {
		d.err = errors.Join(d.err, fmt.Errorf("%s no longer has %s", file, pattern))
	}
	d.files[file] = re.ReplaceAllString(d.files[file], with)
}

func (d *draft) declares(header, pattern string) bool {
	return regexp.MustCompile(pattern).MatchString(d.files["Include/internal/"+header])
}

func (d *draft) sections(traits version.Traits) {
	one := "0"
	if traits.Has(version.SkipStopped) {
		one = "tstate->interp->stoptheworld.world_stopped"
	}
	both := one
	if traits.Has(version.SkipFirst) {
		one += " || (TOP && TOP->_cs_base._cs_mutex == m)"
	}
	if traits.Has(version.SkipSecond) {
		one += " || (PAIR && TOP->_cs_mutex2 == m)"
	}
	if traits.Has(version.SkipPair) {
		both += " || (PAIR && TOP->_cs_base._cs_mutex == m1 && TOP->_cs_mutex2 == m2)"
	}
	d.replace(sections, `#include "pycore_critical_section.h"`, `$0
#include "pycore_interp.h"
#define TOP ((PyCriticalSection2 *)(tstate->critical_section & ~(uintptr_t)_Py_CRITICAL_SECTION_MASK))
#define PAIR (tstate->critical_section & _Py_CRITICAL_SECTION_TWO_MUTEXES)`)
	d.replace(sections, `(?s)_PyCriticalSection_BeginSlow\(.*?_GET\(\);`,
		"$0\n    if ("+one+") { *c = (PyCriticalSection){0}; return; }")
	d.replace(sections, `(?s)_PyCriticalSection2_BeginSlow\(.*?_GET\(\);`,
		"$0\n    if ("+both+") { *c = (PyCriticalSection2){0}; return; }")
	d.files[sections] += `
#undef PyCriticalSection_BeginMutex
#undef PyCriticalSection2_BeginMutex
void PyCriticalSection_BeginMutex(PyCriticalSection *c, PyMutex *a) {
    _PyCriticalSection_BeginMutex(c, a);
}
void PyCriticalSection2_BeginMutex(PyCriticalSection2 *c, PyMutex *a, PyMutex *b) {
    _PyCriticalSection2_BeginMutex(c, a, b);
}
`
	if d.declares("pycore_critical_section.h", `_BeginSlow\(PyThreadState`) {
		d.replace(sections, `(?s)(_BeginSlow\()(.*?)PyThreadState \*tstate = [^;]*;`, "${1}PyThreadState *tstate, $2")
		d.replace(sections, `(_PyCriticalSection2?_(?:Begin|BeginMutex|End)\()c`, "${1}_PyThreadState_GET(), c")
	}
}

func (d *draft) parkingLot(traits version.Traits) {
	if traits.Has(version.DetachOnce) {
		d.replace(lot, `int res = _PySemaphore_Wait\(`, `PyThreadState *self = detach ? _PyThreadState_GET() : NULL;
    int leaves = self != NULL && _PyThreadState_IsAttached(self);
    if (leaves) { PyEval_ReleaseThread(self); }
    $0`)
		d.replace(lot, `(&wait\.sema, [\w-]+), detach\)`, "$1, 0)")
		d.replace(lot, `_PySemaphore_Destroy\(&wait\.sema\);`, "$0\n    if (leaves) { PyEval_AcquireThread(self); }")
	}
	if !d.declares("pycore_semaphore.h", `int detach\)`) {
		d.replace(lot, `(PyTime_t timeout), int detach\)\s*\{`, "$1)\n{\n    const int detach = 0;")
		d.replace(lot, `(&wait\.sema, [\w-]+), 0\)`, "$1)")
		d.replace(lock, `(&waiter\.sema, -1), [^)]*\)`, "$1)")
	}
}

func (d *draft) locks(traits version.Traits) {
	if d.declares("pycore_lock.h", `_Py_yield\(`) {
		d.replace(lock, `static (void\s+_Py_yield)`, "$1")
		d.replace(lock, `#include "pycore_lock.h"`, "$0\n#include \"pycore_stats.h\"")
		d.replace(lock, `Py_ssize_t spin_count`, "FT_STAT_MUTEX_SLEEP_INC();\n    $0")
	}
	if traits.Has(version.SpinReload) {
		d.replace(lock, `spin_count\+\+;`,
			"$0 if ((spin_count + (_Py_ThreadId() >> 12)) % 4 == 0) v = _Py_atomic_load_uint8_relaxed(&m->_bits);")
	}
	if traits.Has(version.PythonLock) {
		d.replace(lock, `uint8_t newv = v;`, `if (flags & _PY_LOCK_PYTHONLOCK && Py_IsFinalizing()) {
            PyErr_SetString(PyExc_PythonFinalizationError, "too late");
            return PY_LOCK_FAILURE;
        }
        $0`)
	}
	if traits.Has(version.FailIfInterrupted) {
		d.replace(lock, `else if \(ret == Py_PARK_TIMEOUT`,
			"else if (flags & _PY_FAIL_IF_INTERRUPTED && ret == Py_PARK_INTR) { return PY_LOCK_INTR; }\n        $0")
	}
	if traits.Has(version.RecursiveCalls) {
		d.replace(lock, `#define _Py_WRITE_LOCKED`,
			`PyLockStatus _PyRecursiveMutex_LockTimed(_PyRecursiveMutex *r, PyTime_t within, _PyLockFlags how) {
    if (_PyRecursiveMutex_IsLockedByCurrentThread(r)) { r->level++; return PY_LOCK_ACQUIRED; }
    PyLockStatus got = _PyMutex_LockTimed(&r->mutex, within, how);
    if (got == PY_LOCK_ACQUIRED) { _Py_atomic_store_ullong_relaxed(&r->thread, PyThread_get_thread_ident_ex()); }
    return got;
}
int _PyRecursiveMutex_TryUnlock(_PyRecursiveMutex *r) {
    if (!_PyRecursiveMutex_IsLockedByCurrentThread(r)) { return -1; }
    if (r->level != 0) { r->level--; }
    else { _Py_atomic_store_ullong_relaxed(&r->thread, 0); PyMutex_Unlock(&r->mutex); }
    return 0;
}
$0`)
	}
}
