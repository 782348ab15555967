// Detaching and attaching: all that the locks see of pystate.c. There is no GIL.

void PyEval_ReleaseThread(PyThreadState *thread)
{
    if (thread->critical_section != 0) {
        _PyCriticalSection_SuspendAll(thread);
    }
    thread->state = PYSYNC_DETACHED;
}

void PyEval_AcquireThread(PyThreadState *thread)
{
    // Attached first: resuming may have to sleep, and so detach again.
    thread->state = PYSYNC_ATTACHED;
    if (thread->critical_section != 0) {
        _PyCriticalSection_Resume(thread);
    }
}
