// The semaphore under parking_lot.c: its POSIX branch, as on Linux, with the
// scheduler in place of the kernel.
#ifndef EXPLORE_PYTHREAD_H
#define EXPLORE_PYTHREAD_H

#include <pthread.h>
#include <semaphore.h>
#include <unistd.h>

#include "pycore_time.h"

#undef _POSIX_SEMAPHORES
#define _POSIX_SEMAPHORES 1
#define HAVE_SEM_TIMEDWAIT 1
#define HAVE_SEM_CLOCKWAIT 1

// A coroutine may resume on another OS thread, where a remembered address of
// the real errno would be wrong.
#undef errno
#define errno mail.sleep_error

// seam.Wakeup.
enum { POSTED, TIMED_OUT, CANCELLED, INTERRUPTED };

// sched.RealTime.
enum { REAL_TIME = 2 };

static int sleep_on(sem_t *sem, clockid_t clock, const struct timespec *until)
{
    int64_t deadline = until ? until->tv_sec * PYSYNC_SECOND + until->tv_nsec : -1;
    if (until && deadline < INT64_MAX) {
        deadline = deadline > clock_start(clock) ? deadline - clock_start(clock) : 0;
    }
    int64_t why = stop(SLEEP, clock == CLOCK_REALTIME ? REAL_TIME : 0, (uintptr_t)sem, (uint64_t)deadline, 0);
    errno = why == TIMED_OUT ? ETIMEDOUT : EINTR;
    return why == POSTED ? 0 : -1;
}

static int open_semaphore(sem_t *sem, unsigned posts)
{
    note(OPEN, 0, (uintptr_t)sem, posts, 0);
    return 0;
}

static int post_to(sem_t *sem)
{
    stop(POST, 0, (uintptr_t)sem, 0, 0);
    return 0;
}

#define sem_init(sem, shared, posts) (HERE, open_semaphore(sem, posts))
#define sem_destroy(sem) (HERE, note(CLOSE, 0, (uintptr_t)(sem), 0, 0))
#define sem_post(sem) (HERE, post_to(sem))
#define sem_wait(sem) (HERE, sleep_on(sem, CLOCK_MONOTONIC, NULL))
#define sem_timedwait(sem, until) (HERE, sleep_on(sem, CLOCK_REALTIME, until))
#define sem_clockwait(sem, clock, until) (HERE, sleep_on(sem, clock, until))

#endif
