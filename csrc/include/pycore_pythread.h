// Chooses the semaphore under parking_lot.c: always its POSIX branch, the one
// that CPython takes on Linux, with each wait and post counted on the way.
#ifndef PYSYNC_PYTHREAD_H
#define PYSYNC_PYTHREAD_H

#include <semaphore.h>
#include <unistd.h>

#undef _POSIX_SEMAPHORES
#define _POSIX_SEMAPHORES 1
#define HAVE_SEM_TIMEDWAIT 1

#if defined(__APPLE__) || defined(PYSYNC_OWN_SEMAPHORE)
#include "pysync_semaphore.h"
#elif defined(__GLIBC__) && (__GLIBC__ > 2 || __GLIBC_MINOR__ >= 30)
#define HAVE_SEM_CLOCKWAIT 1
#endif

// Waits begun, less posts made and waits given up. A post counts before it is
// delivered, so a thread that is about to wake is never taken for a sleeper.
static int pysync_sleeping;

static inline void pysync_count_sleepers(int change)
{
    __atomic_fetch_add(&pysync_sleeping, change, __ATOMIC_SEQ_CST);
}

static inline int pysync_waited(int result)
{
    if (result != 0) {
        pysync_count_sleepers(-1);
    }
    return result;
}

#define sem_post(sem) (pysync_count_sleepers(-1), PYSYNC_SEM(post)(sem))
#define sem_wait(sem) (pysync_count_sleepers(1), pysync_waited(PYSYNC_SEM(wait)(sem)))
#define sem_timedwait(...) (pysync_count_sleepers(1), pysync_waited(PYSYNC_SEM(timedwait)(__VA_ARGS__)))
#define sem_clockwait(...) (pysync_count_sleepers(1), pysync_waited((sem_clockwait)(__VA_ARGS__)))

#ifndef PYSYNC_SEM
#define PYSYNC_SEM(call) (sem_##call)
#endif

#endif
