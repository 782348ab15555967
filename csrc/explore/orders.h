// The atomics of the pass over memory orders. Each is a step as in the lock-step
// search, but also says what order it has, and may be told to find a stale value.
// docs/search-model.md describes the model, which is in Go.
#include <string.h>

#ifdef __clang__
#define UNWATCHED __attribute__((no_sanitize("coverage"), noinline))
#else
#define UNWATCHED __attribute__((no_sanitize("thread"), noinline))
#endif

// sched.Effect.
enum { READ, WRITE, FENCE };
typedef struct {
    uint32_t kind, size; // a fence's size is its order
    uint64_t address, site;
} effect;

enum { EFFECTS = 4096 };

// cside.ordersMailbox mirrors it.
struct {
    uint64_t watching;          // the compiler has put in its hooks
    uint64_t locks, locks_end;  // where the program's locks are
    uint32_t order, on_failure; // of the step that the thread has stopped before
    uint64_t is_stale, stale;   // what that step is to find, if not what memory holds
    uint64_t count;             // of this turn's effects; it goes on past EFFECTS
    effect effects[EFFECTS];
} explore_orders;

// A loop repeats its accesses, which tells the model nothing unless a fence is
// between. This says where in effects to look for the same one, by its address.
static uint16_t recent[256];

static UNWATCHED void record(effect e)
{
    if (explore_orders.count < EFFECTS) {
        explore_orders.effects[explore_orders.count] = e;
    }
    explore_orders.count++;
}

static UNWATCHED __attribute__((unused)) void fence(int order)
{
    record((effect){FENCE, (uint32_t)order, 0, (uintptr_t)marked});
    memset(recent, 0xff, sizeof recent);
    marked = NULL;
}

// Waits for its turn, makes the step, and returns what it found. Only one thread
// runs at a time, and the search only on little-endian machines, so memcpy will do.
static UNWATCHED uint64_t atomically(uint32_t kind, const void *p, uint32_t size, uint64_t a, uint64_t b,
                                     int order, int on_failure)
{
    explore_orders.order = (uint32_t)order;
    explore_orders.on_failure = (uint32_t)on_failure;
    step(kind, p, size, a, b);
    if (explore_orders.is_stale) {
        explore_orders.is_stale = 0;
        return explore_orders.stale;
    }
    uint64_t found = 0, left = a;
    memcpy(&found, p, size);
    switch (kind) {
    case LOAD: return found;
    case CAS: left = found == a ? b : found; break;
    case ADD: left = found + a; break;
    case AND: left = found & a; break;
    case OR: left = found | a; break;
    }
    memcpy((void *)p, &left, size);
    return found;
}

static UNWATCHED __attribute__((unused)) int compare_and_swap(void *p, uint32_t size, void *old, uint64_t v,
                                                              int order, int on_failure)
{
    uint64_t expected = 0;
    memcpy(&expected, old, size);
    uint64_t found = atomically(CAS, p, size, expected, v, order, on_failure);
    memcpy(old, &found, size);
    return found == expected;
}

#define ATOMICALLY(kind, p, v, order) (HERE, atomically(kind, p, sizeof *(p), (uint64_t)(v), 0, order, order))
#define FINDING(kind, p, v, order) ((__typeof__(*(p)))ATOMICALLY(kind, p, v, order))

#define __atomic_load_n(p, order) FINDING(LOAD, p, 0, order)
#define __atomic_store_n(p, v, order) ((void)ATOMICALLY(STORE, p, v, order))
#define __atomic_exchange_n(p, v, order) FINDING(SWAP, p, v, order)
#define __atomic_fetch_add(p, v, order) FINDING(ADD, p, v, order)
#define __atomic_fetch_and(p, v, order) FINDING(AND, p, v, order)
#define __atomic_fetch_or(p, v, order) FINDING(OR, p, v, order)
#define __atomic_compare_exchange_n(p, old, v, weak, order, on_failure) \
    (HERE, compare_and_swap(p, sizeof *(p), old, (uint64_t)(v), order, on_failure))
#define __atomic_thread_fence(order) (HERE, fence(order))
