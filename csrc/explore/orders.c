// The C side of the pass over memory orders: explore.c with the atomics of
// orders.h, and a record of the C's plain reads and writes.
//
// It is compiled with ThreadSanitizer's instrumentation, so that the compiler calls
// a function before each such access. These functions take the place of that tool's
// library, which is not linked.
#define EXPLORE_ORDERS
#include "explore.c"

// Threads can share the locks, the buckets, and the waiters on their stacks. All
// other memory is private to a thread or belongs to the search.
static UNWATCHED int is_shared(uintptr_t at)
{
    if (at - (uintptr_t)&mail < sizeof mail) {
        return 0; // by far the most common
    }
    for (int t = 0; t < THREADS; t++) {
        if (coroutines[t].stack != NULL && at - (uintptr_t)coroutines[t].stack < STACK) {
            return 1;
        }
    }
    return at - (uintptr_t)buckets < sizeof buckets || (at >= explore_orders.locks && at < explore_orders.locks_end);
}

// A site with this bit is an address of code, and not of a "file:line".
#define IN_CODE (1ull << 63)

static UNWATCHED void touch(uint32_t kind, const void *p, size_t size, void *code)
{
    enum { LOOK_BACK = 8 };
    uintptr_t at = (uintptr_t)p;
    if (!is_shared(at)) {
        return;
    }
    // A loop repeats its accesses, which tells the model nothing unless a fence is between.
    uint64_t count = explore_orders.count;
    for (uint64_t back = 1; back <= LOOK_BACK && back <= count && count <= EFFECTS; back++) {
        const effect *e = &explore_orders.effects[count - back];
        if (e->kind == FENCE) {
            break;
        }
        if (e->address == at && e->kind == kind && e->size == size) {
            return;
        }
    }
    record((effect){kind, (uint32_t)size, at, IN_CODE | (uintptr_t)code});
}

#define HOOK UNWATCHED __attribute__((visibility("hidden"))) void
#define TOUCH(kind, p, size) touch(kind, p, (size_t)(size), __builtin_return_address(0))
#define HOOKS(prefix, size) \
    HOOK prefix##read##size(void *p) { TOUCH(READ, p, size); } \
    HOOK prefix##write##size(void *p) { TOUCH(WRITE, p, size); }

HOOKS(__tsan_, 1) HOOKS(__tsan_, 2) HOOKS(__tsan_, 4) HOOKS(__tsan_, 8) HOOKS(__tsan_, 16)
HOOKS(__tsan_unaligned_, 2) HOOKS(__tsan_unaligned_, 4) HOOKS(__tsan_unaligned_, 8) HOOKS(__tsan_unaligned_, 16)
HOOK __tsan_read_range(void *p, long size) { TOUCH(READ, p, size); }
HOOK __tsan_write_range(void *p, long size) { TOUCH(WRITE, p, size); }
HOOK __tsan_init(void) { explore_orders.watching = 1; }
HOOK __tsan_func_entry(__attribute__((unused)) void *caller) {}
#ifdef __clang__
HOOK __tsan_func_exit(void) {}
// As with GCC, these are not watched.
HOOK *__tsan_memcpy(void *to, const void *from, size_t size) { return memcpy(to, from, size); }
HOOK *__tsan_memmove(void *to, const void *from, size_t size) { return memmove(to, from, size); }
HOOK *__tsan_memset(void *to, int byte, size_t size) { return memset(to, byte, size); }
#else
HOOK __tsan_func_exit(__attribute__((unused)) void *unused) {}
#endif
