#include <stdint.h>

typedef struct {
    uintptr_t lock, unlock; // PyMutex_Lock and PyMutex_Unlock
    int threads, hold, outside;
    int64_t warm_ns, measure_ns;
} bench_load;

typedef struct {
    int64_t measured, elapsed_ns;
    int64_t total, counted; // by the threads themselves, and under the lock
} bench_result;

// Returns 0 or an errno value.
int bench_threads(bench_load load, bench_result *result);
