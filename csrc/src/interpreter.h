// The rest of the interpreter, for real threads and a real clock.
#include "upstream.h"

#include "threadstate.h"

static _Thread_local PyThreadState *current_thread;
static _Thread_local PyThread_ident_t current_ident;

static PyThreadState *_PyThreadState_GET(void)
{
    return current_thread;
}

PyThread_ident_t PyThread_get_thread_ident_ex(void)
{
    return current_ident != 0 ? current_ident : (uintptr_t)pthread_self();
}

// No Python signal handler exists, so none can fail.
int Py_MakePendingCalls(void)
{
    return 0;
}

static int read_clock(clockid_t clock, PyTime_t *now)
{
    struct timespec t = {0, 0};
    int result = clock_gettime(clock, &t);
    *now = (PyTime_t)t.tv_sec * PYSYNC_SECOND + t.tv_nsec;
    return result;
}

int PyTime_MonotonicRaw(PyTime_t *now)
{
    return read_clock(CLOCK_MONOTONIC, now);
}

int PyTime_TimeRaw(PyTime_t *now)
{
    return read_clock(CLOCK_REALTIME, now);
}

static struct {
    pthread_mutex_t lock;
    int count;
    char latest[256];
} faults = {.lock = PTHREAD_MUTEX_INITIALIZER};

static void pysync_record_fault(const char *file, int line, const char *what)
{
    const char *slash = strrchr(file, '/');
    pthread_mutex_lock(&faults.lock);
    faults.count++;
    snprintf(faults.latest, sizeof faults.latest, "%s:%d: %s", slash ? slash + 1 : file, line, what);
    pthread_mutex_unlock(&faults.lock);
}

int pysync_faults(char *latest, size_t size)
{
    pthread_mutex_lock(&faults.lock);
    int count = faults.count;
    snprintf(latest, size, "%s", faults.latest);
    pthread_mutex_unlock(&faults.lock);
    return count;
}

int pysync_sleepers(void)
{
    return __atomic_load_n(&pysync_sleeping, __ATOMIC_SEQ_CST);
}
