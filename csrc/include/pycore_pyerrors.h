#ifndef PYSYNC_PYERRORS_H
#define PYSYNC_PYERRORS_H

#include <stdio.h>

// Upstream calls this only when the system's semaphore fails in a way that
// POSIX does not allow for, and has no result to go on with.
#define _Py_FatalErrorFormat(function, format, ...) \
    (fprintf(stderr, "pysync: %s: " format "\n", function, __VA_ARGS__), abort())

#endif
