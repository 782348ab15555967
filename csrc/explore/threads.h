// Threads for the lock-step search: coroutines that run only when told to, and
// report what they are about to do. Every decision is made in internal/check/lockstep/explore.
#ifndef EXPLORE_THREADS_H
#define EXPLORE_THREADS_H

#include <setjmp.h>
#include <stdint.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <ucontext.h>

// sched.Kind, which says what each means.
enum {
    LOAD, STORE, SWAP, CAS, ADD, AND, OR, TAKE, RELEASE, SLEEP, POST, RUNTIME, BODY,
    CLOCK, SIGNALS, POLL, RETURN, REFUSE, PANIC, YIELD, OPEN, CLOSE,
};

enum { THREADS = 8, EVENTS = 32, STACK = 256 << 10, GUARD = 64 << 10 };

// sched.Event.
typedef struct {
    uint32_t kind, size;
    uint64_t address, a, b;
    const char *site;
} event;

typedef struct request request;
struct request {
    int64_t (*perform)(const request *);
    void *on, *with;
    int64_t timeout, flags, value, size, attached;
};

// The search saves and restores this library's state, which is its writable data and the
// threads' stacks. So a static variable that a patch adds is state too. This is all the data
// that says nothing about the next turn. cside.mailbox mirrors what crosses between Go and C.
struct {
    int64_t thread, answer, now;
    request call;
    int64_t count;
    event events[EVENTS];

    jmp_buf scheduler;
    ucontext_t launching;
    int sleep_error;
    char empty_buckets[1 << 20];
} explore_mailbox;

#define mail explore_mailbox

static struct coroutine {
    jmp_buf stopped;
    char *stack;
    int resumable;
} coroutines[THREADS];

// The part of each stack that its thread is using; cside.stack mirrors one.
struct {
    char *low, *high;
} explore_stacks[THREADS];

// The stacks are made at once, so that a saved state never lacks one.
static __attribute__((constructor)) void make_stacks(void)
{
    for (int t = 0; t < THREADS; t++) {
        char *block = mmap(NULL, GUARD + STACK, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANON, -1, 0);
        if (block == MAP_FAILED || mprotect(block, GUARD, PROT_NONE) != 0) {
            abort();
        }
        coroutines[t].stack = block + GUARD;
        explore_stacks[t].low = explore_stacks[t].high = block + GUARD + STACK;
    }
}

// The source line to blame for the next event. The outermost mark wins, so an
// inline helper's step is put down to its caller.
static const char *marked;

#define TEXT_OF(x) #x
#define LINE_OF(x) TEXT_OF(x)
#define HERE mark(__FILE__ ":" LINE_OF(__LINE__))

static void mark(const char *site)
{
    if (marked == NULL) {
        marked = site;
    }
}

// Adds an event to this turn's report. A run of yields is one event.
static void note(uint32_t kind, uint32_t size, uint64_t address, uint64_t a, uint64_t b)
{
    if (kind == YIELD && mail.count > 0 && mail.events[mail.count - 1].kind == YIELD) {
        mail.events[mail.count - 1].a += a;
    } else if (mail.count < EVENTS) {
        mail.events[mail.count++] = (event){kind, size, address, a, b, marked};
    } else {
        abort();
    }
    marked = NULL;
}

// Returns an address just below its caller's frame.
static __attribute__((noinline)) char *stack_end(void)
{
    return __builtin_frame_address(0);
}

// Ends the turn with an event, and returns the answer that starts the next.
// _longjmp, unlike swapcontext, makes no system call.
static int64_t stop(uint32_t kind, uint32_t size, uint64_t address, uint64_t a, uint64_t b)
{
    note(kind, size, address, a, b);
    explore_stacks[mail.thread].low = stack_end();
    if (_setjmp(coroutines[mail.thread].stopped) == 0) {
        _longjmp(mail.scheduler, 1);
    }
    return mail.answer;
}

// Ends the call where CPython would end the process.
static _Noreturn void refuse(const char *why)
{
    note(REFUSE, 0, 0, (uintptr_t)why, 0);
    coroutines[mail.thread].resumable = 0;
    _longjmp(mail.scheduler, 1);
}

static int64_t perform(const request *call);

static void serve_calls(void)
{
    for (;;) {
        request call = mail.call;
        stop(RETURN, 0, 0, (uint64_t)perform(&call), 0);
    }
}

static __attribute__((noinline)) void launch(struct coroutine *c)
{
    ucontext_t *start = &mail.launching;
    c->resumable = 1;
    getcontext(start);
    // The caller's registers would end up in the thread's state.
#if defined(__linux__) && defined(__x86_64__)
    __builtin_memset(start->uc_mcontext.gregs, 0, sizeof(gregset_t));
#elif defined(__linux__) && defined(__aarch64__)
    __builtin_memset(start->uc_mcontext.regs, 0, sizeof start->uc_mcontext.regs);
#endif
    start->uc_stack = (stack_t){.ss_sp = c->stack, .ss_size = STACK};
    makecontext(start, serve_calls, 0);
    setcontext(start);
    abort();
}

// Gives mail.thread one turn.
void explore_turn(void)
{
    mail.count = 0;
    if (_setjmp(mail.scheduler) == 0) {
        if (!coroutines[mail.thread].resumable) {
            launch(&coroutines[mail.thread]);
        }
        _longjmp(coroutines[mail.thread].stopped, 1);
    }
}

#endif
