// Upstream's own atomics, each of which first waits for its turn. The hooks are
// on the compiler's builtins, so no atomic in a patched file can slip past.
static void step(uint32_t kind, const void *address, uint32_t size, uint64_t a, uint64_t b);

#ifdef EXPLORE_ORDERS
#include "orders.h"
#else
#define STEP(kind, p, a, b) (HERE, step(kind, p, sizeof *(p), (uint64_t)(a), (uint64_t)(b)))
#define __atomic_load_n(p, order) (STEP(LOAD, p, 0, 0), __atomic_load_n(p, order))
#define __atomic_store_n(p, v, order) (STEP(STORE, p, v, 0), __atomic_store_n(p, v, order))
#define __atomic_exchange_n(p, v, order) (STEP(SWAP, p, v, 0), __atomic_exchange_n(p, v, order))
#define __atomic_fetch_add(p, v, order) (STEP(ADD, p, v, 0), __atomic_fetch_add(p, v, order))
#define __atomic_fetch_and(p, v, order) (STEP(AND, p, v, 0), __atomic_fetch_and(p, v, order))
#define __atomic_fetch_or(p, v, order) (STEP(OR, p, v, 0), __atomic_fetch_or(p, v, order))
#define __atomic_compare_exchange_n(p, old, v, ...) \
    (STEP(CAS, p, *(old), v), __atomic_compare_exchange_n(p, old, v, __VA_ARGS__))
#endif

// From 3.14 on, upstream loads and stores floating-point numbers with these.
#define AS_BITS(p) ((__typeof__(__builtin_choose_expr(sizeof *(p) == 4, (uint32_t)0, (uint64_t)0)) *)(p))
#define __atomic_load(p, to, order) \
    ({ __auto_type bits_ = __atomic_load_n(AS_BITS(p), order); __builtin_memcpy(to, &bits_, sizeof bits_); (void)0; })
#define __atomic_store(p, from, order) \
    ({ __typeof__(*AS_BITS(p)) bits_; __builtin_memcpy(&bits_, from, sizeof bits_); \
       __atomic_store_n(AS_BITS(p), bits_, order); })

#include "Python.h"

// These put a step down to the line that asked for it. Package cbuild writes one such for each
// of the tree's atomics.
#include "pysync_marks.h"
#define _PyMutex_Lock(...) (HERE, _PyMutex_Lock(__VA_ARGS__))
#define _PyMutex_Unlock(...) (HERE, _PyMutex_Unlock(__VA_ARGS__))

// In lock-step a fence is nothing, and would leave its mark to the next step.
#ifdef EXPLORE_ORDERS
#define _Py_atomic_fence_acquire() (HERE, _Py_atomic_fence_acquire())
#define _Py_atomic_fence_release() (HERE, _Py_atomic_fence_release())
#define _Py_atomic_fence_seq_cst() (HERE, _Py_atomic_fence_seq_cst())
#endif
