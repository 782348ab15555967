// The reference as a shared library. It exports what a port in another language
// would: CPython's own names, and thread states that belong to OS threads.
#define PYSYNC_SHARED
#include "widen.h"

#include "interpreter.h"

#include "pysync_release.h"

const char *pysync_release(void)
{
    return PYSYNC_RELEASE;
}

// The version of CPython that the files behave as; see docs/versions.md.
#ifdef PYSYNC_FOLLOWS
const char *pysync_follows(void)
{
    return PYSYNC_FOLLOWS;
}
#endif

// Before 3.14.0 a section could be begun only on an object.
#if !defined(PYSYNC_ANY_TREE) || defined(PYSYNC_LACKS_PyCriticalSection_BeginMutex)
#undef PyCriticalSection_BeginMutex
void PyCriticalSection_BeginMutex(PyCriticalSection *section, PyMutex *m)
{
    PyCriticalSection_Begin(section, (PyObject *)m);
}
#endif

#if !defined(PYSYNC_ANY_TREE) || defined(PYSYNC_LACKS_PyCriticalSection2_BeginMutex)
#undef PyCriticalSection2_BeginMutex
void PyCriticalSection2_BeginMutex(PyCriticalSection2 *section, PyMutex *a, PyMutex *b)
{
    PyCriticalSection2_Begin(section, (PyObject *)a, (PyObject *)b);
}
#endif

// What PyGILState_Ensure found, for PyGILState_Release to put back.
enum { WAS_ATTACHED, WAS_DETACHED, WAS_ABSENT };

int PyGILState_Ensure(void)
{
    static _Thread_local PyThreadState own;
    if (current_thread == NULL) {
        current_thread = &own;
        return WAS_ABSENT;
    }
    if (current_thread->state == PYSYNC_ATTACHED) {
        return WAS_ATTACHED;
    }
    PyEval_AcquireThread(current_thread);
    return WAS_DETACHED;
}

void PyGILState_Release(int was)
{
    if (was == WAS_DETACHED) {
        PyEval_ReleaseThread(current_thread);
    } else if (was == WAS_ABSENT) {
        current_thread = NULL;
    }
}

PyThreadState *PyGILState_GetThisThreadState(void)
{
    return current_thread;
}

PyThreadState *PyThreadState_GetUnchecked(void)
{
    return current_thread && current_thread->state == PYSYNC_ATTACHED ? current_thread : NULL;
}

PyThreadState *PyEval_SaveThread(void)
{
    PyEval_ReleaseThread(current_thread);
    return current_thread;
}

void PyEval_RestoreThread(PyThreadState *thread)
{
    PyEval_AcquireThread(thread);
}
