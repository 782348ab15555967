// What lock.c, parking_lot.c and critical_section.c need from the real
// Python.h and pyconfig.h. See src/upstream.h for how they are compiled.
#ifndef PYSYNC_PYTHON_H
#define PYSYNC_PYTHON_H

#include <assert.h>
#include <errno.h>
#include <limits.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#include "pysync.h"

// The compiled engine is always of a pinned release. Every other build may be of
// any tree, and is told what that has: see internal/check/common/cbuild.
#ifdef PYSYNC_ANY_TREE
#include "pysync_tree.h"
#include "pysync_later.h"
typedef struct pysync_later_thread PyThreadState;
#else
typedef struct pysync_thread PyThreadState;
#endif

#define Py_BUILD_CORE 1
#define HAVE_SCHED_H 1
#define HAVE_PTHREAD_H 1
#define SIZEOF_LONG __SIZEOF_LONG__

// lock.c spins if this is true; critical sections lock if it is defined at all.
// So 0 gives sections that lock, with the spin count of a GIL build.
#ifndef PYSYNC_SPIN
#define PYSYNC_SPIN 0
#endif
#define Py_GIL_DISABLED PYSYNC_SPIN

// A shared library exports CPython's names. Inside a Go program they must stay
// out of the linker's sight, or a host's calls to libpython would bind to them.
#ifdef PYSYNC_SHARED
#define PyAPI_FUNC(type) type
#elif defined(PYSYNC_ANY_TREE)
// Not static: 3.14 writes "extern" before it.
#define PyAPI_FUNC(type) __attribute__((visibility("hidden"))) type
#else
#define PyAPI_FUNC(type) static __attribute__((unused)) type
// Upstream declares these four without PyAPI_FUNC.
#define _PyMutex_LockTimed pysync_upstream_lock_timed
#define _PyMutex_TryUnlock pysync_upstream_try_unlock
#define _PyRawMutex_LockSlow pysync_upstream_raw_lock_slow
#define _PyRawMutex_UnlockSlow pysync_upstream_raw_unlock_slow
#endif

// Upstream's asserts are always on. They and Py_FatalError record the fault and
// go on, as a release build does past an assert, because a Go program must
// survive misuse. The suite fails on any recorded fault.
static void pysync_record_fault(const char *file, int line, const char *what);
#undef assert
#define assert(claim) ((claim) ? (void)0 : pysync_record_fault(__FILE__, __LINE__, "assert(" #claim ")"))
#define Py_FatalError(message) pysync_record_fault(__FILE__, __LINE__, message)
#define Py_UNREACHABLE() abort()
#define _Py_CONTAINER_OF(inner, type, field) (type *)(void *)((char *)(inner) - offsetof(type, field))

typedef ptrdiff_t Py_ssize_t;
typedef int64_t PyTime_t;
typedef unsigned long long PyThread_ident_t;
typedef enum { PY_LOCK_FAILURE, PY_LOCK_ACQUIRED, PY_LOCK_INTR } PyLockStatus;
typedef struct { uint8_t v; } _PyOnceFlag;
typedef struct pysync_object PyObject;

#include "pysync_atomics.h"

#define Py_CPYTHON_LOCK_H
#if __has_include("Include/cpython/lock.h")
#define PYSYNC_MUTEX_HEADER "lock.h"
#include "Include/cpython/lock.h"
#else
#define PYSYNC_MUTEX_HEADER "pylock.h"
#include "Include/cpython/pylock.h"
#endif

// All that a critical section uses of an object.
struct pysync_object {
    PyMutex ob_mutex;
};

#if __has_include("Include/critical_section.h")
#include "Include/critical_section.h"
#else
#define Py_CPYTHON_CRITICAL_SECTION_H
#include "Include/cpython/critical_section.h"
#endif

PyAPI_FUNC(int) PyTime_MonotonicRaw(PyTime_t *now);
PyAPI_FUNC(int) PyTime_TimeRaw(PyTime_t *now);
PyAPI_FUNC(PyThread_ident_t) PyThread_get_thread_ident_ex(void);
PyAPI_FUNC(int) Py_MakePendingCalls(void);
PyAPI_FUNC(void) PyEval_ReleaseThread(PyThreadState *thread);
PyAPI_FUNC(void) PyEval_AcquireThread(PyThreadState *thread);

#endif
