// Drives the compiled engine's entry points from C threads, for what Go cannot
// do (fork) and so that the sanitizers can watch csrc at work.
#include "../src/compiled.c"

#include <sched.h>
#include <sys/wait.h>

#define CALL(function, lock, number) pysync_call(function, NULL, (uint8_t *)&(lock), number)

#define CHECK(claim) ((claim) ? (void)0 : (fprintf(stderr, "line %d: %s\n", __LINE__, #claim), exit(1)))

enum { THREADS = 4, ROUNDS = 2000, FOREVER = -1 };

static uint8_t mutexes[3], event, once;
static uintptr_t rw, raw;
static uint32_t sequence;
static uint64_t recursive[3];
static struct { int mutex, section, rw, raw, recursive, sequence, once, unparked; } counts;

int pysyncOnceCallback(uintptr_t callback)
{
    sched_yield();
    return ++counts.once < (int)callback ? -1 : 0;
}

void pysyncUnparkCallback(uintptr_t callback, uintptr_t argument, int more)
{
    counts.unparked = (int)(callback + argument) + more;
}

static void bump(int *count, int round)
{
    int seen = *count;
    if (round % 16 == 0) {
        sched_yield();
    }
    *count = seen + 1;
}

static void *work(void *number)
{
    pysync_thread thread = {0, PYSYNC_ATTACHED};
    pysync_section outer, inner;
    uint64_t id = (uintptr_t)number + 1;
    pysync_event_wait(&thread, &event);
    while (pysync_once_call(&thread, &once, 2) != 0) {
    }
    for (int round = 0; round < ROUNDS; round++) {
        pysync_section_begin(&thread, &outer, &mutexes[round % 2], NULL);
        pysync_section_begin(&thread, &inner, &mutexes[1], &mutexes[0]);
        pysync_thread_detach(&thread);
        pysync_thread_attach(&thread);
        bump(&counts.section, round);
        pysync_section_end(&thread, &inner, 1);
        pysync_section_end(&thread, &outer, 0);

        while (pysync_mutex_lock_timed(&thread, &mutexes[2], round % 2 ? INT64_MAX : 1000, 1) != PY_LOCK_ACQUIRED) {
        }
        bump(&counts.mutex, round);
        CHECK(pysync_mutex_is_locked(&mutexes[2]) && pysync_mutex_try_unlock(&mutexes[2]));

        pysync_call(round % 2 ? PYSYNC_RW_LOCK : PYSYNC_RW_RLOCK, &thread, (uint8_t *)&rw, 0);
        if (round % 2) {
            bump(&counts.rw, round - 1);
        }
        CALL(round % 2 ? PYSYNC_RW_UNLOCK : PYSYNC_RW_RUNLOCK, rw, 0);

        CALL(PYSYNC_RAW_LOCK, raw, 0);
        bump(&counts.raw, round);
        CALL(PYSYNC_RAW_UNLOCK, raw, 0);

        pysync_call(PYSYNC_RECURSIVE_LOCK, &thread, (uint8_t *)recursive, id);
        pysync_call(PYSYNC_RECURSIVE_LOCK, &thread, (uint8_t *)recursive, id);
        CALL(PYSYNC_RECURSIVE_UNLOCK, recursive, id);
        CHECK(CALL(PYSYNC_RECURSIVE_IS_LOCKED, recursive, id));
        bump(&counts.recursive, round);
        CALL(PYSYNC_RECURSIVE_UNLOCK, recursive, id);

        CALL(PYSYNC_SEQ_LOCK_WRITE, sequence, 0);
        bump(&counts.sequence, round);
        CALL(PYSYNC_SEQ_UNLOCK_WRITE, sequence, 0);
    }
    return NULL;
}

static void await_sleepers(int n)
{
    while (pysync_sleepers() != n) {
        sched_yield();
    }
}

static void test_counts(void)
{
    pthread_t threads[THREADS];
    for (uintptr_t i = 0; i < THREADS; i++) {
        CHECK(pthread_create(&threads[i], NULL, work, (void *)i) == 0);
    }
    await_sleepers(THREADS);
    CHECK(!pysync_event_is_set(&event) && !pysync_event_wait_timed(NULL, &event, 1000, 0));
    pysync_event_notify(&event);
    for (int i = 0; i < THREADS; i++) {
        CHECK(pthread_join(threads[i], NULL) == 0);
    }
    int all = THREADS * ROUNDS;
    CHECK(counts.mutex == all && counts.section == all && counts.raw == all && counts.recursive == all);
    CHECK(counts.rw == all / 2 && counts.sequence == all && counts.once == 2);
    CHECK(CALL(PYSYNC_SEQ_END_READ, sequence, 2 * all) && CALL(PYSYNC_SEQ_BEGIN_READ, sequence, 0) == 2u * all);
    CHECK(rw == 0 && raw == 0 && mutexes[0] == 0 && mutexes[1] == 0);
}

static void *lock_once(void *mutex)
{
    pysync_mutex_lock(NULL, mutex);
    CHECK(pysync_mutex_try_unlock(mutex));
    return NULL;
}

static void *park_once(void *word)
{
    uint8_t zero = 0;
    CHECK(pysync_park(NULL, word, &zero, 1, FOREVER, 40, 0) == Py_PARK_OK);
    return NULL;
}

// gh-126688. Returns whether a child can unlock and retake a mutex for which a
// thread that was not copied is waiting.
static int child_can_lock(int reset)
{
    uint8_t mutex = 0;
    pthread_t waiter;
    pysync_mutex_lock(NULL, &mutex);
    CHECK(pthread_create(&waiter, NULL, lock_once, &mutex) == 0);
    await_sleepers(1);
    for (int64_t queued = pysync_now(); pysync_now() - queued <= 1000000;) {
        sched_yield(); // until it is owed a hand-off
    }
    CALL(PYSYNC_SEQ_LOCK_WRITE, sequence, 0);

    pid_t child = fork();
    CHECK(child >= 0);
    if (child == 0) {
        if (reset) {
            _PyParkingLot_AfterFork();
        }
        int usable = pysync_mutex_try_unlock(&mutex) && pysync_mutex_lock_timed(NULL, &mutex, 0, 0) == PY_LOCK_ACQUIRED;
        _exit(usable && CALL(PYSYNC_SEQ_AFTER_FORK, sequence, 0) && CALL(PYSYNC_SEQ_BEGIN_READ, sequence, 0) == 0);
    }
    int status;
    CHECK(waitpid(child, &status, 0) == child && WIFEXITED(status));
    CALL(PYSYNC_SEQ_ABANDON_WRITE, sequence, 0);
    CHECK(pysync_mutex_try_unlock(&mutex) && pthread_join(waiter, NULL) == 0);
    return WEXITSTATUS(status);
}

static void test_parking(void)
{
    uint8_t word = 0;
    pthread_t waiters[2];
    for (int i = 0; i < 2; i++) {
        CHECK(pthread_create(&waiters[i], NULL, park_once, &word) == 0);
    }
    await_sleepers(2);
    pysync_unpark(&word, 1);
    CHECK(counts.unparked == 42);
    pysync_unpark_all(&word);
    CHECK(pthread_join(waiters[0], NULL) == 0 && pthread_join(waiters[1], NULL) == 0);
}

int main(void)
{
    alarm(120); // the watchdog
    test_counts();
    test_parking();
    CHECK(child_can_lock(1));
    CHECK(!child_can_lock(0)); // the mutex is handed to a thread that is not there

    char fault[256];
    CHECK(pysync_faults(fault, sizeof fault) == 0);
    CALL(PYSYNC_RAW_UNLOCK, raw, 0); // misuse is recorded, not fatal
    CHECK(pysync_faults(fault, sizeof fault) == 1 && strstr(fault, "lock.c:") != NULL);
    puts("ok");
    return 0;
}
