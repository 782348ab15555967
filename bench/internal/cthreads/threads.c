// The loop of cases/crowd.go, on threads that never run Go.
#include "threads.h"

#include <errno.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <time.h>

enum { WARMING, MEASURING, STOPPED };
enum { SECOND = 1000000000, CACHE_LINES = 128 };

typedef void mutex_call(_Atomic uint8_t *);

typedef struct {
    bench_load load;
    pthread_rwlock_t gate; // write-locked until every thread exists
    _Atomic int phase;
    _Atomic int64_t measured, total;
    _Alignas(CACHE_LINES) int64_t count;
    _Atomic uint8_t mutex;
} crowd;

static uint64_t work(uint64_t x, int steps)
{
    for (int i = 0; i < steps; i++) {
        x = x * 6364136223846793005u + 1442695040888963407u;
        __asm__ volatile("" : "+r"(x));
    }
    return x;
}

// CPython's header tries the same exchange inline before it calls the library.
static void flip_or(_Atomic uint8_t *mutex, uint8_t from, uintptr_t slow)
{
    if (!atomic_compare_exchange_strong(mutex, &from, from ^ 1)) {
        ((mutex_call *)slow)(mutex);
    }
}

static void *member(void *argument)
{
    crowd *c = argument;
    const bench_load load = c->load;
    int64_t measured = 0, total = 0;
    uint64_t x = 0;
    pthread_rwlock_rdlock(&c->gate);
    pthread_rwlock_unlock(&c->gate);
    for (int phase = c->phase; phase != STOPPED; total++) {
        flip_or(&c->mutex, 0, load.lock);
        c->count++;
        x = work(x, load.hold);
        flip_or(&c->mutex, 1, load.unlock);
        x = work(x, load.outside);
        phase = c->phase;
        measured += phase == MEASURING;
    }
    c->measured += measured;
    c->total += total;
    return NULL;
}

static int64_t now(void)
{
    struct timespec t;
    clock_gettime(CLOCK_MONOTONIC, &t);
    return (int64_t)t.tv_sec * SECOND + t.tv_nsec;
}

static void pause_for(int64_t ns)
{
    struct timespec left = {ns / SECOND, ns % SECOND};
    while (nanosleep(&left, &left) != 0 && errno == EINTR) {
    }
}

int bench_threads(bench_load load, bench_result *result)
{
    pthread_t *threads = calloc(load.threads, sizeof *threads);
    if (threads == NULL) {
        return ENOMEM;
    }
    crowd c = {.load = load, .gate = PTHREAD_RWLOCK_INITIALIZER};
    int started = 0, failure = 0;
    pthread_rwlock_wrlock(&c.gate);
    while (started < load.threads && (failure = pthread_create(&threads[started], NULL, member, &c)) == 0) {
        started++;
    }
    pthread_rwlock_unlock(&c.gate);

    pause_for(load.warm_ns);
    int64_t began = now();
    c.phase = MEASURING;
    pause_for(load.measure_ns);
    c.phase = STOPPED;
    int64_t elapsed = now() - began;

    for (int i = 0; i < started; i++) {
        pthread_join(threads[i], NULL);
    }
    free(threads);
    *result = (bench_result){c.measured, elapsed, c.total, c.count};
    return failure;
}
