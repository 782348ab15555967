// A mutex on a parking lot of one queue. The test sets two variables: how it waits,
// and what is wrong with it.
#define _GNU_SOURCE
#include <errno.h>
#include <linux/futex.h>
#include <poll.h>
#include <pthread.h>
#include <sched.h>
#include <semaphore.h>
#include <signal.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/eventfd.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>
#include <unwind.h>

#ifndef FAULT
#define FAULT SOUND
#endif

enum { FUTEX, CONDITION, SEMAPHORE, EVENTFD, POLLING, RELATIVE, SECONDS, MASKED } style;
enum {
    SOUND, PARK_CHECKS_NOTHING, MARK_IS_NOT_ATOMIC, HAND_OFF_UNLOCKS, TIMEOUT_DROPS_A_HAND_OFF, TIMEOUT_FORGETS_OTHERS,
    CRASHES, FOLLOWS_NULL, ABORTS, STARTS_A_THREAD, CALLS_THE_SYSTEM, CALLS_NULL, DIVIDES_BY_ZERO, WRITES_ITS_CODE,
    CALLS_FUTEX_WAITV, WRONG_CLOCK, SIGNAL_IS_A_WAKE_UP, RETURN_IS_A_WAKE_UP, WAKES_SHARED, DAWDLES,
    UNWINDS, OWNER_OUTLASTS_UNLOCK,
} fault = FAULT;

enum { LOCKED = 1, PARKED = 2 };
enum { ASLEEP, WOKEN, HANDED_OFF };

#define LOAD(p) __atomic_load_n(p, __ATOMIC_SEQ_CST)
#define STORE(p, v) __atomic_store_n(p, v, __ATOMIC_SEQ_CST)

struct waiter {
    uint8_t *mutex;
    struct waiter *next;
    int64_t since;
    int state, file, late;
    sem_t posted;
};

static struct waiter *queue;
static pthread_mutex_t guard = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t changed = PTHREAD_COND_INITIALIZER;
static int spin_guard;

static void enter(void)
{
    if (style == CONDITION || style == SEMAPHORE) {
        pthread_mutex_lock(&guard);
        return;
    }
    while (__atomic_exchange_n(&spin_guard, 1, __ATOMIC_SEQ_CST)) {
        if (style != FUTEX) {
            sched_yield();
        }
    }
}

static void leave(void)
{
    if (style == CONDITION || style == SEMAPHORE) {
        pthread_mutex_unlock(&guard);
    } else {
        STORE(&spin_guard, 0);
    }
}

static int64_t now(void)
{
    struct timespec t;
    clock_gettime(CLOCK_REALTIME, &t);
    return t.tv_sec * 1000000000 + t.tv_nsec;
}

static struct timespec spec(int64_t ns) { return (struct timespec){ns / 1000000000, ns % 1000000000}; }

// Both are called under the guard. A sleep may end for no reason.
static void sleep_until(struct waiter *w, int64_t deadline)
{
    struct timespec until = spec(deadline), left = spec(deadline - now());
    eventfd_t count;
    if (style == CONDITION) {
        pthread_cond_timedwait(&changed, &guard, &until);
        return;
    }
    leave();
    if (style == FUTEX) {
        int op = FUTEX_WAIT_BITSET_PRIVATE | (fault == WRONG_CLOCK ? 0 : FUTEX_CLOCK_REALTIME);
        long result = syscall(SYS_futex, &w->state, op, ASLEEP, &until, NULL, FUTEX_BITSET_MATCH_ANY);
        int misread = result == 0 ? fault == RETURN_IS_A_WAKE_UP : fault == SIGNAL_IS_A_WAKE_UP && errno == EINTR;
        if (misread && LOAD(&w->state) == ASLEEP) {
            STORE(&w->state, HANDED_OFF);
        }
    } else if (style == RELATIVE) { // a deadline that has passed gives a negative tv_sec, and so EINVAL
        int64_t ns = deadline - now();
        left = ns < 0 ? (struct timespec){-1, 0} : spec(ns);
        syscall(SYS_futex, &w->state, FUTEX_WAIT_PRIVATE, ASLEEP, &left);
    } else if (style == SECONDS) { // it rounds a long wait to the seconds of time(), and trusts the timeout
        struct timespec coarse = {time(NULL) + 3600, 0};
        if (sem_timedwait(&w->posted, deadline - now() > 1000000000 ? &coarse : &until) != 0 && errno == ETIMEDOUT) {
            w->late = 1;
        }
    } else if (style == MASKED) { // no signal can end this wait
        sigset_t all, usual;
        sigfillset(&all);
        pthread_sigmask(SIG_BLOCK, &all, &usual);
        w->late = sem_timedwait(&w->posted, &until) != 0;
        pthread_sigmask(SIG_SETMASK, &usual, NULL);
    } else if (style == SEMAPHORE) {
        sem_timedwait(&w->posted, &until);
    } else if (style == POLLING) {
        usleep(50);
    } else if (left.tv_nsec >= 0 && ppoll(&(struct pollfd){w->file, POLLIN, 0}, 1, &left, NULL) > 0) {
        eventfd_read(w->file, &count);
    }
    enter();
}

static void wake(struct waiter *w, int state)
{
    STORE(&w->state, state);
    if (style == FUTEX) {
        syscall(SYS_futex, &w->state, fault == WAKES_SHARED ? FUTEX_WAKE : FUTEX_WAKE_PRIVATE, 1);
    } else if (style == RELATIVE) {
        syscall(SYS_futex, &w->state, FUTEX_WAKE_PRIVATE, 0); // which wakes one
    } else if (style == CONDITION) {
        pthread_cond_broadcast(&changed);
    } else if (style == SEMAPHORE || style == SECONDS || style == MASKED) {
        sem_post(&w->posted);
    } else if (style == EVENTFD) {
        eventfd_write(w->file, 1);
    }
}

static struct waiter **find(uint8_t *m, struct waiter *w)
{
    struct waiter **at = &queue;
    while (*at != NULL && (*at)->mutex != m && *at != w) {
        at = &(*at)->next;
    }
    return at;
}

static void *nothing(void *arg) { return arg; }

static _Unwind_Reason_Code frame(struct _Unwind_Context *context, void *arg)
{
    (void)context, (void)arg;
    return _URC_NO_REASON;
}

static int park(uint8_t *m, int64_t since, int64_t deadline)
{
    static _Thread_local struct waiter own;
    pthread_t thread;
    if (fault == CRASHES) {
        *(volatile int *)(uintptr_t)(0x100000 * LOAD(m)) = 1;
    } else if (fault == FOLLOWS_NULL) {
        STORE(&queue->state, WOKEN);
    } else if (fault == ABORTS) {
        fputs("not written yet\n", stderr);
        abort();
    } else if (fault == STARTS_A_THREAD) {
        pthread_create(&thread, NULL, nothing, NULL);
    } else if (fault == CALLS_THE_SYSTEM) {
        pause();
    } else if (fault == CALLS_NULL) {
        static void (*volatile callback)(void);
        callback();
    } else if (fault == DIVIDES_BY_ZERO) {
        static volatile int zero;
        since /= zero;
    } else if (fault == WRITES_ITS_CODE) { // by an instruction that is not interpreted
        __asm__ volatile("rolb $1, %0" : "+m"(*(char *)(uintptr_t)nothing));
    } else if (fault == UNWINDS) { // as for an exception that nothing catches
        _Unwind_Backtrace(frame, NULL);
        fputs("no handler\n", stderr);
        abort();
    } else if (fault == CALLS_FUTEX_WAITV) {
        syscall(449, NULL, 0, 0, NULL, 0);
    }
    struct waiter *w = style == CONDITION ? malloc(sizeof *w) : &own;
    *w = (struct waiter){.mutex = m, .since = since, .file = style == EVENTFD ? eventfd(0, 0) : -1};
    sem_init(&w->posted, 0, 0);
    enter();
    if (LOAD(m) == (LOCKED | PARKED) || fault == PARK_CHECKS_NOTHING) {
        *find(NULL, NULL) = w;
    } else {
        w->state = WOKEN;
    }
    while (w->state == ASLEEP && !w->late && now() < deadline) {
        sleep_until(w, deadline);
    }
    int state = w->state;
    if (state == ASLEEP) {
        *find(NULL, w) = w->next;
        if (*find(m, NULL) == NULL || fault == TIMEOUT_FORGETS_OTHERS) {
            __atomic_fetch_and(m, ~PARKED, __ATOMIC_SEQ_CST);
        }
    } else if (fault == TIMEOUT_DROPS_A_HAND_OFF && now() >= deadline) {
        state = ASLEEP;
    }
    leave();
    if (style == EVENTFD) {
        close(w->file);
    } else if (style == CONDITION) {
        free(w);
    }
    return state;
}

static int change(uint8_t *m, uint8_t from, uint8_t to)
{
    return __atomic_compare_exchange_n(m, &from, to, 0, __ATOMIC_SEQ_CST, __ATOMIC_SEQ_CST);
}

int _PyMutex_LockTimed(uint8_t *m, int64_t timeout, int flags)
{
    (void)flags;
    if (change(m, 0, LOCKED)) {
        return 1;
    }
    for (int64_t since = now(), spins = 0;;) {
        uint8_t v = LOAD(m);
        if (!(v & LOCKED)) {
            if (change(m, v, v | LOCKED)) {
                return 1;
            }
        } else if (timeout == 0) {
            return 0;
        } else if (spins++ < 10) {
            __builtin_ia32_pause();
        } else {
            if (fault == MARK_IS_NOT_ATOMIC) {
                __asm__ volatile("orb $2, %0" : "+m"(*m));
            } else if (!change(m, v, v | PARKED)) {
                continue;
            }
            int state = park(m, since, timeout < 0 ? INT64_MAX : since + timeout);
            if (state != WOKEN) {
                return state == HANDED_OFF;
            }
        }
    }
}

void PyMutex_Lock(uint8_t *m) { _PyMutex_LockTimed(m, -1, 0); }

void PyMutex_Unlock(uint8_t *m)
{
    for (int i = 0, idle = 0; fault == DAWDLES && i < 20000; i++) {
        __asm__ volatile("rol $1, %0" : "+r"(idle));
    }
    if (change(m, LOCKED, 0)) {
        return;
    }
    enter();
    struct waiter **at = find(m, NULL), *w = *at;
    int fair = w != NULL && now() - w->since > 1000000;
    if (w != NULL) {
        *at = w->next;
    }
    STORE(m, (fair && fault != HAND_OFF_UNLOCKS ? LOCKED : 0) | (*find(m, NULL) != NULL ? PARKED : 0));
    if (w != NULL) {
        wake(w, fair ? HANDED_OFF : WOKEN);
    }
    leave();
}

#ifdef RECURSIVE
struct recursive {
    uint8_t mutex;
    pthread_t owner;
    size_t level;
};

const char *pysync_follows(void) { return "3.14"; }

int _PyRecursiveMutex_IsLockedByCurrentThread(struct recursive *r) { return LOAD(&r->owner) == pthread_self(); }

int _PyRecursiveMutex_LockTimed(struct recursive *r, int64_t timeout, int flags)
{
    if (_PyRecursiveMutex_IsLockedByCurrentThread(r)) {
        r->level++;
    } else if (_PyMutex_LockTimed(&r->mutex, timeout, flags)) {
        STORE(&r->owner, pthread_self());
    } else {
        return 0;
    }
    return 1;
}

int _PyRecursiveMutex_TryUnlock(struct recursive *r)
{
    if (!_PyRecursiveMutex_IsLockedByCurrentThread(r)) {
        return -1;
    }
    if (r->level > 0) {
        r->level--;
    } else if (fault == OWNER_OUTLASTS_UNLOCK) {
        PyMutex_Unlock(&r->mutex);
        STORE(&r->owner, 0);
    } else {
        STORE(&r->owner, 0);
        PyMutex_Unlock(&r->mutex);
    }
    return 0;
}

void _PyRecursiveMutex_Lock(struct recursive *r) { _PyRecursiveMutex_LockTimed(r, -1, 0); }

void _PyRecursiveMutex_Unlock(struct recursive *r) { _PyRecursiveMutex_TryUnlock(r); }
#endif
