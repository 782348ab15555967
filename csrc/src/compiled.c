// The compiled engine: the entry points of pysync.h.
#include "interpreter.h"

#include "pysync_release.h"

int pysyncOnceCallback(uintptr_t callback);
void pysyncUnparkCallback(uintptr_t callback, uintptr_t argument, int more);

static_assert(sizeof(pysync_section) == sizeof(PyCriticalSection2), "section size");
static_assert(sizeof(pysync_recursive) == sizeof(_PyRecursiveMutex), "recursive mutex size");
// internal/native/binding reads and writes these tags when it waits in Go.
static_assert(_Py_CRITICAL_SECTION_INACTIVE == 1 && _Py_CRITICAL_SECTION_TWO_MUTEXES == 2, "section tags");

// Every call that consults the thread state or the thread id sets it first, so
// what an earlier goroutine left on this OS thread is never read.

const char *pysync_release(void)
{
    return PYSYNC_RELEASE;
}

int64_t pysync_now(void)
{
    PyTime_t now;
    PyTime_MonotonicRaw(&now);
    return now;
}

void pysync_mutex_lock(pysync_thread *t, uint8_t *m)
{
    current_thread = t;
    PyMutex_Lock((PyMutex *)m);
}

int pysync_mutex_lock_timed(pysync_thread *t, uint8_t *m, int64_t timeout, int flags)
{
    current_thread = t;
    return _PyMutex_LockTimed((PyMutex *)m, timeout, (_PyLockFlags)flags);
}

void pysync_mutex_unlock(uint8_t *m)
{
    PyMutex_Unlock((PyMutex *)m);
}

int pysync_mutex_try_unlock(uint8_t *m)
{
    return _PyMutex_TryUnlock((PyMutex *)m) == 0;
}

int pysync_mutex_is_locked(uint8_t *m)
{
    return PyMutex_IsLocked((PyMutex *)m);
}

int pysync_event_is_set(uint8_t *e)
{
    return _PyEvent_IsSet((PyEvent *)e);
}

void pysync_event_notify(uint8_t *e)
{
    _PyEvent_Notify((PyEvent *)e);
}

void pysync_event_wait(pysync_thread *t, uint8_t *e)
{
    current_thread = t;
    PyEvent_Wait((PyEvent *)e);
}

int pysync_event_wait_timed(pysync_thread *t, uint8_t *e, int64_t timeout, int detach)
{
    current_thread = t;
    return PyEvent_WaitTimed((PyEvent *)e, timeout, detach);
}

static int once_to_go(void *callback)
{
    return pysyncOnceCallback((uintptr_t)callback);
}

int pysync_once_call(pysync_thread *t, uint8_t *o, uintptr_t callback)
{
    current_thread = t;
    return _PyOnceFlag_CallOnce((_PyOnceFlag *)o, once_to_go, (void *)callback);
}

void pysync_rw_lock(pysync_thread *t, uintptr_t *rw, int write)
{
    current_thread = t;
    (write ? _PyRWMutex_Lock : _PyRWMutex_RLock)((_PyRWMutex *)rw);
}

void pysync_rw_unlock(uintptr_t *rw, int write)
{
    (write ? _PyRWMutex_Unlock : _PyRWMutex_RUnlock)((_PyRWMutex *)rw);
}

void pysync_recursive_lock(pysync_thread *t, pysync_recursive *m, uint64_t id)
{
    current_thread = t;
    current_ident = id;
    _PyRecursiveMutex_Lock((_PyRecursiveMutex *)m);
}

void pysync_recursive_unlock(pysync_recursive *m, uint64_t id)
{
    current_ident = id;
    _PyRecursiveMutex_Unlock((_PyRecursiveMutex *)m);
}

int pysync_recursive_is_locked_by(pysync_recursive *m, uint64_t id)
{
    current_ident = id;
    return _PyRecursiveMutex_IsLockedByCurrentThread((_PyRecursiveMutex *)m);
}

void pysync_seq_lock_write(uint32_t *s)
{
    _PySeqLock_LockWrite((_PySeqLock *)s);
}

void pysync_seq_end_write(uint32_t *s, int abandon)
{
    (abandon ? _PySeqLock_AbandonWrite : _PySeqLock_UnlockWrite)((_PySeqLock *)s);
}

uint32_t pysync_seq_begin_read(uint32_t *s)
{
    return _PySeqLock_BeginRead((_PySeqLock *)s);
}

int pysync_seq_end_read(uint32_t *s, uint32_t begun)
{
    return _PySeqLock_EndRead((_PySeqLock *)s, begun);
}

int pysync_seq_after_fork(uint32_t *s)
{
    return _PySeqLock_AfterFork((_PySeqLock *)s);
}

void pysync_raw_lock(uintptr_t *m)
{
    _PyRawMutex_Lock((_PyRawMutex *)m);
}

void pysync_raw_unlock(uintptr_t *m)
{
    _PyRawMutex_Unlock((_PyRawMutex *)m);
}

int pysync_park(pysync_thread *t, uint8_t *address, uint8_t *expected, size_t size,
                int64_t timeout, uintptr_t argument, int detach)
{
    current_thread = t;
    return _PyParkingLot_Park(address, expected, size, timeout, (void *)argument, detach);
}

static void unpark_to_go(void *callback, void *argument, int more)
{
    pysyncUnparkCallback((uintptr_t)callback, (uintptr_t)argument, more);
}

void pysync_unpark(uint8_t *address, uintptr_t callback)
{
    _PyParkingLot_Unpark(address, unpark_to_go, (void *)callback);
}

void pysync_unpark_all(uint8_t *address)
{
    _PyParkingLot_UnparkAll(address);
}

void pysync_section_begin(pysync_thread *t, pysync_section *c, uint8_t *a, uint8_t *b)
{
    current_thread = t;
    if (b == NULL) {
        PyCriticalSection_Begin((PyCriticalSection *)c, (PyObject *)a);
    } else {
        PyCriticalSection2_Begin((PyCriticalSection2 *)c, (PyObject *)a, (PyObject *)b);
    }
}

void pysync_section_end(pysync_thread *t, pysync_section *c, int two)
{
    current_thread = t;
    if (two) {
        PyCriticalSection2_End((PyCriticalSection2 *)c);
    } else {
        PyCriticalSection_End((PyCriticalSection *)c);
    }
}

void pysync_thread_detach(pysync_thread *t)
{
    PyEval_ReleaseThread(t);
}

void pysync_thread_attach(pysync_thread *t)
{
    current_thread = t;
    PyEval_AcquireThread(t);
}
