// Prints what the calls and flags that came after 3.13 do. It is linked with a real
// libpython's static library, of which only lock.o and parking_lot.o are drawn in:
// this file is the rest of the interpreter, and the kernel's semaphores too.
#include <errno.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>

typedef struct { uint64_t words[3]; } recursive;
int _PyMutex_LockTimed(uint8_t *m, int64_t timeout, int flags);
int _PyRecursiveMutex_LockTimed(recursive *m, int64_t timeout, int flags);
int _PyRecursiveMutex_TryUnlock(recursive *m);

static int sleeps, finalizing;
static unsigned long long ident;

// A call's first sleep is interrupted, and its second times out.
int sem_clockwait(void) { errno = sleeps++ == 0 ? EINTR : ETIMEDOUT; return -1; }

_Thread_local void *_Py_tss_tstate;
void *PyExc_PythonFinalizationError;
int Py_IsFinalizing(void) { return finalizing; }
int Py_MakePendingCalls(void) { return 0; }
unsigned long long PyThread_get_thread_ident_ex(void) { return ident; }
int PyTime_MonotonicRaw(int64_t *now) { *now = 0; return 0; }
int64_t _PyTime_Add(int64_t a, int64_t b) { return a + b; }
int64_t _PyDeadline_Get(int64_t deadline) { return deadline; }
void _PyTime_AsTimespec_clamp(void) {}
void PyErr_SetString(void) {}
void PyEval_AcquireThread(void) { abort(); }
void PyEval_ReleaseThread(void) { abort(); }
void _Py_FatalErrorFunc(void) { abort(); }
void _Py_FatalErrorFormat(void) { abort(); }

static void wait_with(const char *name, int flags)
{
    uint8_t held = 1;
    sleeps = 0;
    int status = _PyMutex_LockTimed(&held, 1000, flags);
    printf("%s: status %d, %d sleeps, byte %d\n", name, status, sleeps, held);
}

int main(void)
{
    wait_with("4", 4);
    wait_with("2|4", 2 | 4);
    wait_with("8", 8);
    finalizing = 1;
    wait_with("0, finalizing", 0);
    wait_with("8, finalizing", 8);

    recursive m = {{0}};
    printf("recursive:");
    // L is a timed lock by thread 1 and U its try-unlock; thread 2's are in lower case.
    for (const char *call = "ULLuUlUUlu"; *call; call++) {
        ident = *call < 'a' ? 1 : 2;
        int locks = *call == 'L' || *call == 'l';
        printf(" %c=%d", *call,
               locks ? _PyRecursiveMutex_LockTimed(&m, 1000, 0) : _PyRecursiveMutex_TryUnlock(&m) == 0);
    }
    printf("\n");
}
