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

// All that crosses between Go and C; cside.mailbox mirrors it.
struct {
    int64_t thread, answer, now;
    request call;
    int64_t count;
    event events[EVENTS];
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

static jmp_buf scheduler;
static ucontext_t launching;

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
        _longjmp(scheduler, 1);
    }
    return mail.answer;
}

// Ends the call where CPython would end the process.
static _Noreturn void refuse(const char *why)
{
    note(REFUSE, 0, 0, (uintptr_t)why, 0);
    coroutines[mail.thread].resumable = 0;
    _longjmp(scheduler, 1);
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
    c->resumable = 1;
    getcontext(&launching);
    // The caller's registers would end up in the thread's state.
#if defined(__linux__) && defined(__x86_64__)
    __builtin_memset(launching.uc_mcontext.gregs, 0, sizeof launching.uc_mcontext.gregs);
#elif defined(__linux__) && defined(__aarch64__)
    __builtin_memset(launching.uc_mcontext.regs, 0, sizeof launching.uc_mcontext.regs);
#endif
    launching.uc_stack = (stack_t){.ss_sp = coroutines[mail.thread].stack, .ss_size = STACK};
    makecontext(&launching, serve_calls, 0);
    setcontext(&launching);
    abort();
}

// Gives mail.thread one turn.
void explore_turn(void)
{
    mail.count = 0;
    if (_setjmp(scheduler) == 0) {
        if (!coroutines[mail.thread].resumable) {
            launch(&coroutines[mail.thread]);
        }
        _longjmp(coroutines[mail.thread].stopped, 1);
    }
}

#endif
