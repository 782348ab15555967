// Detaching and attaching: all that the locks see of pystate.c. There is no GIL.
#ifndef PYSYNC_DETACHES
#define PYSYNC_DETACHES() ((void)0)
#define PYSYNC_ATTACHES() ((void)0)
#endif

void PyEval_ReleaseThread(PyThreadState *thread)
{
    if (thread->critical_section != 0) {
        _PyCriticalSection_SuspendAll(thread);
    }
    PYSYNC_DETACHES();
    thread->state = PYSYNC_DETACHED;
}

void PyEval_AcquireThread(PyThreadState *thread)
{
    PYSYNC_ATTACHES();
    // Attached first: resuming may have to sleep, and so detach again.
    thread->state = PYSYNC_ATTACHED;
    if (thread->critical_section != 0) {
        _PyCriticalSection_Resume(thread);
    }
}
