// The compiled engine: the entry points of pysync.h.
#include "interpreter.h"

#include "pysync_release.h"

int pysyncOnceCallback(uintptr_t callback);
void pysyncUnparkCallback(uintptr_t callback, uintptr_t argument, int more);

static_assert(sizeof(pysync_section) == sizeof(PyCriticalSection2), "section size");
static_assert(sizeof(_PyRecursiveMutex) == 24, "the size of binding.Recursive");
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

uint32_t pysync_call(enum pysync_function function, pysync_thread *t, uint8_t *address, uint64_t number)
{
    void *lock = address;
    current_thread = t;
    current_ident = number;
    switch (function) {
    case PYSYNC_RW_LOCK:
        _PyRWMutex_Lock(lock);
        break;
    case PYSYNC_RW_UNLOCK:
        _PyRWMutex_Unlock(lock);
        break;
    case PYSYNC_RW_RLOCK:
        _PyRWMutex_RLock(lock);
        break;
    case PYSYNC_RW_RUNLOCK:
        _PyRWMutex_RUnlock(lock);
        break;
    case PYSYNC_RECURSIVE_LOCK:
        _PyRecursiveMutex_Lock(lock);
        break;
    case PYSYNC_RECURSIVE_UNLOCK:
        _PyRecursiveMutex_Unlock(lock);
        break;
    case PYSYNC_RECURSIVE_IS_LOCKED:
        return _PyRecursiveMutex_IsLockedByCurrentThread(lock);
    case PYSYNC_SEQ_LOCK_WRITE:
        _PySeqLock_LockWrite(lock);
        break;
    case PYSYNC_SEQ_UNLOCK_WRITE:
        _PySeqLock_UnlockWrite(lock);
        break;
    case PYSYNC_SEQ_ABANDON_WRITE:
        _PySeqLock_AbandonWrite(lock);
        break;
    case PYSYNC_SEQ_BEGIN_READ:
        return _PySeqLock_BeginRead(lock);
    case PYSYNC_SEQ_END_READ:
        return _PySeqLock_EndRead(lock, (uint32_t)number);
    case PYSYNC_SEQ_AFTER_FORK:
        return _PySeqLock_AfterFork(lock);
    case PYSYNC_RAW_LOCK:
        _PyRawMutex_LockSlow(lock);
        break;
    case PYSYNC_RAW_UNLOCK:
        _PyRawMutex_UnlockSlow(lock);
        break;
    }
    return 0;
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
