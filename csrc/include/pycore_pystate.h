#ifndef PYSYNC_PYSTATE_H
#define PYSYNC_PYSTATE_H

#define _Py_THREAD_ATTACHED PYSYNC_ATTACHED
#define _PyThreadState_IsAttached(thread) ((thread)->state == PYSYNC_ATTACHED)

// The calling thread's state, attached or not, or NULL.
static PyThreadState *_PyThreadState_GET(void);

#endif
