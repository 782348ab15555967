// The C side of the pass over memory orders: explore.c with the atomics of
// orders.h, and a record of the C's plain reads and writes.
//
// It is compiled with a sanitizer's instrumentation (cbuild.AccessHookFlags), so that
// the compiler calls a function before each such access. The functions here take the
// place of the sanitizer's library, which is not linked.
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
    uintptr_t at = (uintptr_t)p;
    explore_orders.watching = 1;
    if (!is_shared(at)) {
        return;
    }
    uint16_t *hint = &recent[(at / 4 * 2 + kind) % (sizeof recent / sizeof *recent)];
    if (*hint < explore_orders.count && *hint < EFFECTS) {
        const effect *e = &explore_orders.effects[*hint];
        if (e->address == at && e->kind == kind && e->size == size) {
            return;
        }
    }
    *hint = (uint16_t)explore_orders.count;
    record((effect){kind, (uint32_t)size, at, IN_CODE | (uintptr_t)code});
}

// One access when the library is loaded shows that the hooks are in.
static __attribute__((constructor)) void try_hooks(void)
{
    mail.count = 0;
}

#define HOOK UNWATCHED __attribute__((visibility("hidden"))) void
#define TOUCH(kind, p, size) touch(kind, p, (size_t)(size), __builtin_return_address(0))
#define HOOKS_OF(read, write, size) \
    HOOK read##size(void *p) { TOUCH(READ, p, size); } \
    HOOK write##size(void *p) { TOUCH(WRITE, p, size); }
#define HOOKS(read, write) \
    HOOKS_OF(read, write, 1) HOOKS_OF(read, write, 2) HOOKS_OF(read, write, 4) \
    HOOKS_OF(read, write, 8) HOOKS_OF(read, write, 16)

#ifdef __clang__
HOOKS(__sanitizer_cov_load, __sanitizer_cov_store)
#else
HOOKS(__tsan_read, __tsan_write)
HOOK __tsan_read_range(void *p, long size) { TOUCH(READ, p, size); }
HOOK __tsan_write_range(void *p, long size) { TOUCH(WRITE, p, size); }
HOOK __tsan_init(void) {}
HOOK __tsan_func_entry(__attribute__((unused)) void *caller) {}
// Releases of GCC differ on its parameters.
HOOK leave_function(void) __asm__(LINE_OF(__USER_LABEL_PREFIX__) "__tsan_func_exit");
HOOK leave_function(void) {}
#endif
