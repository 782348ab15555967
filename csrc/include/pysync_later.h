// What the lock files of 3.14 and later need from the interpreter besides.
#ifndef PYSYNC_LATER_H
#define PYSYNC_LATER_H

// Only the search stops the world.
typedef struct {
    struct { int world_stopped; } stoptheworld;
} PyInterpreterState;

// It starts as a pysync_thread does. interp is an array so that a zeroed state
// has an interpreter to point to.
struct pysync_later_thread {
    uintptr_t critical_section;
    int state;
    PyInterpreterState interp[1];
};

// The search defines these two itself.
#ifndef Py_IsFinalizing
#define Py_IsFinalizing() 0
#endif
#ifndef _Py_ThreadId
#define _Py_ThreadId() ((uintptr_t)pthread_self())
#endif

// There are no exceptions; the caller sees the failure in the result.
#define PyErr_SetString(type, message) ((void)0)

#endif
