// CPython's three files, as they are, in an interpreter whose atomics,
// semaphores, clock and yield all belong to the scheduler.
#include <sched.h>
#include <time.h>

#include "threads.h"
#include "world.h"

// 3.15 staggers the loads of spinning threads by this. Here they all make them
// after the same turns, which the scheduler's choices make up for.
#define _Py_ThreadId() ((uintptr_t)0)

#include "atomics.h"

static PyThreadState thread_states[THREADS];

// An assert's own loads are not steps: a release build does not make them.
static int asserting;

static void begin_assert(void)
{
    asserting = 1;
}

static void end_assert(int holds, const char *site, const char *text)
{
    asserting = 0;
    if (!holds) {
        pysync_record_fault(site, 0, text);
    }
}

static void pysync_record_fault(const char *site, int line, const char *what)
{
    (void)line;
    marked = site;
    refuse(what);
}

#undef assert
#define assert(claim) \
    (begin_assert(), end_assert(!!(claim), __FILE__ ":" LINE_OF(__LINE__), "assert(" #claim ")"))
#undef Py_FatalError
#define Py_FatalError(message) (HERE, refuse(message))

// What a clock shows when the scheduler's, the monotonic one, shows 0. They are as far
// apart as on a real machine, so that a time of one is of no use with the other.
static PyTime_t clock_start(clockid_t clock)
{
    return clock == CLOCK_REALTIME ? 1700000000ll * 1000000000 : 0;
}

// These readings of a clock are not steps.
static __attribute__((unused)) int read_clock(clockid_t clock, struct timespec *now)
{
    PyTime_t t = mail.now + clock_start(clock);
    *now = (struct timespec){t / 1000000000, t % 1000000000};
    return 0;
}

#define clock_gettime read_clock

int PyTime_TimeRaw(PyTime_t *now)
{
    *now = mail.now + clock_start(CLOCK_REALTIME);
    return 0;
}

static __attribute__((unused)) int glance_at_clock(PyTime_t *now)
{
    *now = mail.now;
    return 0;
}

int PyTime_MonotonicRaw(PyTime_t *now)
{
    *now = stop(CLOCK, 0, 0, 0, 0);
    return 0;
}

int Py_MakePendingCalls(void)
{
    return stop(SIGNALS, 0, 0, 0, 0) ? -1 : 0;
}

#define Py_MakePendingCalls() (HERE, Py_MakePendingCalls())
#define sched_yield() (HERE, note(YIELD, 0, 0, 1, 0))

#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wunused-parameter"

#include "pycore_time.h"
#define _PyDeadline_Get(...) (HERE, _PyDeadline_Get(__VA_ARGS__))

#include "pycore_lock.h"
#define _PyRawMutex_Lock(...) (HERE, _PyRawMutex_Lock(__VA_ARGS__))
#define _PyRawMutex_Unlock(...) (HERE, _PyRawMutex_Unlock(__VA_ARGS__))

// The parking lot reads the clock only to turn a timeout into the deadline that
// a sleep reports.
#define PyTime_MonotonicRaw glance_at_clock
#include "Python/parking_lot.c"

#undef PyTime_MonotonicRaw
#define PyTime_MonotonicRaw(now) (HERE, PyTime_MonotonicRaw(now))
#define _PySemaphore_Wait(...) (HERE, _PySemaphore_Wait(__VA_ARGS__))
#define _PySemaphore_Wakeup(...) (HERE, _PySemaphore_Wakeup(__VA_ARGS__))
#include "Python/critical_section.c"

// Last, because it undefines the PyMutex_Lock and PyMutex_Unlock macros, which
// give the other files the inline fast paths that they have in CPython.
#include "Python/lock.c"

#pragma GCC diagnostic pop

#include "../src/threadstate.h"

static PyThreadState *_PyThreadState_GET(void)
{
    return has_thread_state[mail.thread] ? &thread_states[mail.thread] : NULL;
}

PyThread_ident_t PyThread_get_thread_ident_ex(void)
{
    return (PyThread_ident_t)mail.thread + 1;
}

static void step(uint32_t kind, const void *address, uint32_t size, uint64_t a, uint64_t b)
{
    uintptr_t at = (uintptr_t)address;
    if (asserting || at - (uintptr_t)&thread_states[mail.thread] < sizeof(PyThreadState)) {
        marked = NULL;
        return;
    }
    // The scheduler lets a thread take only a free bucket, so both of these
    // succeed and the raw mutex's slow paths are left to its own programs.
    uintptr_t offset = at - (uintptr_t)buckets;
    if (offset < sizeof buckets && kind == CAS && (a | b) == _Py_LOCKED && a != b) {
        size_t index = offset / sizeof buckets[0];
        stop(b ? TAKE : RELEASE, 0, index, b ? 0 : buckets[index].num_waiters, 0);
        return;
    }
    stop(kind, size, at, a, b);
}
