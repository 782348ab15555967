// Race windows, made wider on request. Two instructions that should have been one
// atomic are nanoseconds apart, and a test seldom lands between them. After
// pysync_widen(1), a thread now and then sleeps before or after an atomic, as it
// would if it were preempted there. Correct code cannot tell the difference.
//
// The hooks are on the compiler's builtins, so no atomic in a changed file slips past.
#ifndef _GNU_SOURCE
#define _GNU_SOURCE
#endif
#include <errno.h>
#include <stdint.h>
#include <time.h>

static int pysync_widened;

void pysync_widen(int on)
{
    __atomic_store_n(&pysync_widened, on, __ATOMIC_RELAXED);
}

static __attribute__((noinline)) void pysync_dawdle(void)
{
    enum { ONE_IN = 16, LONGEST_NS = 100 * 1000 };
    static _Thread_local uint64_t state;
    struct timespec nap;
    if (state == 0) {
        clock_gettime(CLOCK_MONOTONIC, &nap);
        state = (uintptr_t)&state + (uint64_t)nap.tv_nsec;
    }
    state = state * 6364136223846793005u + 1442695040888963407u;
    if ((state >> 32) % ONE_IN == 0) {
        int before = errno;
        nap = (struct timespec){0, (long)((state >> 40) % LONGEST_NS)};
        nanosleep(&nap, NULL);
        errno = before;
    }
}

static inline void pysync_window(void)
{
    if (__builtin_expect(__atomic_load_n(&pysync_widened, __ATOMIC_RELAXED), 0)) {
        pysync_dawdle();
    }
}

#define PYSYNC_WIDE(atomic) \
    __extension__({ pysync_window(); __auto_type pysync_result = atomic; pysync_window(); pysync_result; })
#define __atomic_load_n(...) PYSYNC_WIDE(__atomic_load_n(__VA_ARGS__))
#define __atomic_exchange_n(...) PYSYNC_WIDE(__atomic_exchange_n(__VA_ARGS__))
#define __atomic_compare_exchange_n(...) PYSYNC_WIDE(__atomic_compare_exchange_n(__VA_ARGS__))
#define __atomic_fetch_add(...) PYSYNC_WIDE(__atomic_fetch_add(__VA_ARGS__))
#define __atomic_fetch_and(...) PYSYNC_WIDE(__atomic_fetch_and(__VA_ARGS__))
#define __atomic_fetch_or(...) PYSYNC_WIDE(__atomic_fetch_or(__VA_ARGS__))
#define __atomic_store_n(...) (pysync_window(), __atomic_store_n(__VA_ARGS__), pysync_window())
