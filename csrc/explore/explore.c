// The C side of the lock-step search, as a shared library: one function for each
// program.Op that CPython has, with the results that package program defines.
#define _GNU_SOURCE
#ifdef __APPLE__
#define _XOPEN_SOURCE 700
#define _DARWIN_C_SOURCE
#endif
// A checked longjmp refuses to cross to another stack.
#undef _FORTIFY_SOURCE

#include "subject.h"

// A function that the tree lacks is a macro from here on. No program that calls
// it is run.
#define PYSYNC_LACKING(name) ({ refuse("the tree has no " name); 0; })
#include "pysync_lacking.h"

enum { SECTIONS = 4 };

static struct {
    PyCriticalSection2 open[SECTIONS];
    PyMutex *pinned[SECTIONS][2];
    int two[SECTIONS], depth;
} sections[THREADS];

#define own sections[mail.thread]

// Where the probes of package patch leave their marks, in a build that has any.
unsigned char *explore_probes;

static __attribute__((constructor)) void remember_buckets(void)
{
    _Static_assert(sizeof buckets <= sizeof mail.empty_buckets, "the parking lot is too large");
    memcpy(mail.empty_buckets, buckets, sizeof buckets);
}

// Forgets a schedule that was left unfinished.
void explore_abandon(void)
{
    memcpy(buckets, mail.empty_buckets, sizeof buckets);
    memset(thread_states, 0, sizeof thread_states);
    memset(sections, 0, sizeof sections);
    finalized = 0;
    for (int t = 0; t < THREADS; t++) {
        coroutines[t].resumable = 0;
    }
}

static int64_t perform(const request *call)
{
    has_thread_state[mail.thread] = (int)call->attached;
    finalizing[mail.thread] = (call->flags & FINALIZING) != 0;
    return call->perform(call);
}

#define OP(name) int64_t explore_op_##name(__attribute__((unused)) const request *c)
#define VALUE(name, expression) OP(name) { return expression; }
#define VOID(name, statement) OP(name) { statement; return 1; }
#define CALLS(name, function) VOID(name, function(c->on))
#define RETURNS(name, function) VALUE(name, function(c->on))
#define LOCK_FLAGS (_PyLockFlags)(c->flags & ~FINALIZING)

// The parentheses keep the marking macros from blaming this file.
OP(Lock)
{
    if (LOCK_FLAGS) {
        PyMutex_LockFlags(c->on, LOCK_FLAGS);
    } else {
        mark(PYSYNC_MUTEX_HEADER);
        (_PyMutex_Lock)(c->on);
    }
    return 1;
}

VALUE(TryLock, _PyMutex_LockTimed(c->on, 0, 0))
VALUE(LockTimed, _PyMutex_LockTimed(c->on, c->timeout, LOCK_FLAGS))
VOID(Unlock, mark(PYSYNC_MUTEX_HEADER); (_PyMutex_Unlock)(c->on))
VALUE(TryUnlock, _PyMutex_TryUnlock(c->on) == 0)
RETURNS(IsLocked, PyMutex_IsLocked)

CALLS(RawLock, (_PyRawMutex_Lock))
CALLS(RawUnlock, (_PyRawMutex_Unlock))

CALLS(Notify, _PyEvent_Notify)
RETURNS(IsSet, _PyEvent_IsSet)
CALLS(EventWait, PyEvent_Wait)
VALUE(EventWaitTimed, PyEvent_WaitTimed(c->on, c->timeout, c->flags & _PY_LOCK_DETACH))

static __attribute__((unused)) int once_body(void *outcome)
{
    stop(BODY, 0, 0, 0, 0);
    return (int)*(const int64_t *)outcome - 1;
}

VALUE(Do, _PyOnceFlag_CallOnce(c->on, once_body, (void *)&c->value) + 1)

OP(EndDo)
{
    refuse("no once function is running");
}

// It ends the BeginDo, and makes the thread's next calls. The rest of the BeginDo is the EndDo.
static __attribute__((unused)) int once_calls(void *ran)
{
    *(int *)ran = 1;
    for (int64_t result = 1;;) {
        stop(RETURN, 0, 0, (uint64_t)result, 0);
        request call = mail.call;
        if (call.perform == explore_op_EndDo) {
            return (int)call.value - 1;
        }
        result = perform(&call);
    }
}

OP(BeginDo)
{
    int ran = 0, result = _PyOnceFlag_CallOnce(c->on, once_calls, &ran);
    return ran ? result + 1 : result;
}

CALLS(RecursiveLock, _PyRecursiveMutex_Lock)
CALLS(RecursiveUnlock, _PyRecursiveMutex_Unlock)
VALUE(RecursiveLockTimed, _PyRecursiveMutex_LockTimed(c->on, c->timeout, LOCK_FLAGS))
VALUE(RecursiveTryUnlock, _PyRecursiveMutex_TryUnlock(c->on) == 0)
RETURNS(IsLockedBy, _PyRecursiveMutex_IsLockedByCurrentThread)

CALLS(RLock, _PyRWMutex_RLock)
CALLS(RUnlock, _PyRWMutex_RUnlock)
CALLS(WLock, _PyRWMutex_Lock)
CALLS(WUnlock, _PyRWMutex_Unlock)

CALLS(LockWrite, _PySeqLock_LockWrite)
CALLS(UnlockWrite, _PySeqLock_UnlockWrite)
CALLS(AbandonWrite, _PySeqLock_AbandonWrite)
RETURNS(BeginRead, _PySeqLock_BeginRead)
VALUE(EndRead, _PySeqLock_EndRead(c->on, (uint32_t)c->value))
VALUE(SeqAfterFork, (runtime_step(ENTER), _PySeqLock_AfterFork(c->on)))

// The search runs only on little-endian machines, where a word is the first bytes of its value.
OP(Store)
{
    stop(STORE, (uint32_t)c->size, (uintptr_t)c->on, (uint64_t)c->value, 0);
    memcpy(c->on, &c->value, (size_t)c->size);
    return 1;
}

OP(Load)
{
    int64_t value = 0;
    stop(LOAD, (uint32_t)c->size, (uintptr_t)c->on, 0, 0);
    memcpy(&value, c->on, (size_t)c->size);
    return value;
}

VALUE(Equals, explore_op_Load(c) == c->value)

OP(Increment)
{
    request store = *c;
    store.value = (int64_t)(((uint64_t)explore_op_Load(c) + (uint64_t)c->value) & ~0ull >> (64 - 8 * c->size));
    return explore_op_Store(&store);
}

OP(Park)
{
    void *name = (void *)(uintptr_t)(mail.thread + 1);
    switch (_PyParkingLot_Park(c->on, &c->value, (size_t)c->size, c->timeout, name, c->flags & _PY_LOCK_DETACH)) {
    case Py_PARK_TIMEOUT: return 0;
    case Py_PARK_OK: return 1;
    case Py_PARK_INTR: return 2;
    case Py_PARK_AGAIN: return 3;
    default: return 4;
    }
}

static void unparked(void *result, void *name, int more)
{
    *(int64_t *)result = (int64_t)(uintptr_t)name << 1 | (more != 0);
}

OP(Unpark)
{
    int64_t result = -2;
    _PyParkingLot_Unpark(c->on, unparked, &result);
    return result;
}

CALLS(UnparkAll, _PyParkingLot_UnparkAll)
VOID(Fork, runtime_step(ENTER); _PyParkingLot_AfterFork())

// A section starts as stack garbage does, so that a field left unset shows.
static void *push_section(int two)
{
    int depth = own.depth++;
    own.two[depth] = two;
    return memset(&own.open[depth], 0x58, sizeof(PyCriticalSection2));
}

VOID(Begin, PyCriticalSection_Begin(push_section(0), c->on))
VOID(Begin2, PyCriticalSection2_Begin(push_section(1), c->on, c->with))

OP(End)
{
    int depth = --own.depth;
    void *section = &own.open[depth];
    if (own.two[depth]) {
        PyCriticalSection2_End(section);
    } else {
        PyCriticalSection_End(section);
    }
    return 1;
}

VOID(Detach, PyEval_ReleaseThread(_PyThreadState_GET()))
VOID(Attach, PyEval_AcquireThread(_PyThreadState_GET()))

// The mutexes of the section that the thread state has on top, which is not the
// innermost if that was skipped. The layout and the tag's bits are part of CPython's ABI.
static PyMutex **top_mutexes(size_t *size)
{
    uintptr_t tag = _PyThreadState_GET()->critical_section;
    if (tag == 0) {
        refuse("the section was skipped, so it has no mutex to pin");
    }
    *size = (tag & 2 ? 2 : 1) * sizeof(PyMutex *);
    return (PyMutex **)((tag & ~(uintptr_t)3) + sizeof(uintptr_t));
}

// A section lets go only of the mutexes that it knows of.
OP(Pin)
{
    size_t size;
    PyMutex **held = top_mutexes(&size), *left[2] = {NULL, NULL};
    memcpy(own.pinned[own.depth - 1], held, size);
    if (c->size != 0 && size == sizeof left) {
        left[0] = held[held[0] == c->on];
    }
    memcpy(held, left, size);
    return 1;
}

OP(Unpin)
{
    size_t size;
    PyMutex **held = top_mutexes(&size), **pinned = own.pinned[own.depth - 1];
    memcpy(held, pinned, size);
    memset(pinned, 0, size);
    return 1;
}

OP(Join)
{
    if (c->attached) {
        explore_op_Detach(c);
    }
    runtime_step(JOIN);
    return c->attached ? explore_op_Attach(c) : 1;
}

static void set_world_stopped(int stopped)
{
    for (int t = 0; t < THREADS; t++) {
        thread_states[t].interp->stoptheworld.world_stopped = stopped;
    }
}

// The locks are in the order that CPython has had since gh-137433.
OP(StopWorld)
{
    if (c->with != NULL) {
        _PyRWMutex_RLock(c->with);
    }
    explore_op_Lock(c);
    runtime_step(REQUEST);
    runtime_step(PAUSE);
    set_world_stopped(1);
    return 1;
}

OP(StartWorld)
{
    set_world_stopped(0);
    runtime_step(RESTART);
    explore_op_Unlock(c);
    if (c->with != NULL) {
        _PyRWMutex_RUnlock(c->with);
    }
    return 1;
}

// It stops every interpreter, which an interpreter's own flag does not show.
OP(Finalize)
{
    explore_op_Join(c);
    _PyRWMutex_Lock(c->with);
    runtime_step(REQUEST);
    runtime_step(PAUSE);
    finalized = 1;
    runtime_step(FINALIZE);
    _PyRWMutex_Unlock(c->with);
    return 1;
}
