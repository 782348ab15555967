// Arithmetic on nanoseconds. It saturates, so a huge timeout is a long wait.
#ifndef PYSYNC_TIME_H
#define PYSYNC_TIME_H

#include <time.h>

#define PYSYNC_SECOND 1000000000

static inline PyTime_t _PyTime_Add(PyTime_t a, PyTime_t b)
{
    PyTime_t sum;
    if (__builtin_add_overflow(a, b, &sum)) {
        return b > 0 ? INT64_MAX : INT64_MIN;
    }
    return sum;
}

static inline PyTime_t _PyDeadline_Get(PyTime_t deadline)
{
    PyTime_t now;
    PyTime_MonotonicRaw(&now);
    return deadline - now;
}

static inline void _PyTime_AsTimespec_clamp(PyTime_t t, struct timespec *out)
{
    out->tv_sec = t / PYSYNC_SECOND;
    out->tv_nsec = t % PYSYNC_SECOND;
}

#endif
