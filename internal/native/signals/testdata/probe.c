// What a C extension might do to the signals.
#define _GNU_SOURCE
#include <dlfcn.h>
#include <errno.h>
#include <setjmp.h>
#include <signal.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#pragma GCC diagnostic ignored "-Wdeprecated-declarations"

typedef void (*handler_t)(int);

struct kernel_action {
    handler_t handler;
    unsigned long flags, restorer, mask;
};

static void ask_kernel(int sig, struct kernel_action *found) {
    syscall(SYS_rt_sigaction, sig, NULL, found, sizeof found->mask);
}

// Returns -1 if this C library has no such function.
static int install_by_name(const char *name, int sig, handler_t handler) {
    handler_t (*function)(int, handler_t) = dlsym(RTLD_DEFAULT, name);
    if (!function) return -1;
    function(sig, handler);
    return 0;
}

static int install(int way, int sig, handler_t handler) {
    struct sigaction action = {.sa_handler = handler};
    int (*function)(int, const void *, void *) = NULL;
    switch (way) {
    case 0:
        return sigaction(sig, &action, NULL);
    case 1:
        signal(sig, handler);
        return 0;
    case 2:
        sigset(sig, handler);
        return 0;
    case 3:
        signal(sig, handler);
        return handler == SIG_IGN ? sigignore(sig) : siginterrupt(sig, 1);
    case 4:  // as Go's runtime asks
        action.sa_flags = SA_SIGINFO | SA_ONSTACK | SA_RESTART;
        sigfillset(&action.sa_mask);
        return sigaction(sig, &action, NULL);
    case 5:
        return install_by_name("bsd_signal", sig, handler);
    case 6:
        return install_by_name("__sysv_signal", sig, handler);
    case 7:
        return install_by_name("sysv_signal", sig, handler);
    case 8:
        return install_by_name("ssignal", sig, handler);
    case 9:
        function = dlsym(RTLD_DEFAULT, "__sigaction");
        break;
    case 10:  // struct sigvec starts with the handler too
#ifdef __GLIBC__
        function = dlvsym(RTLD_DEFAULT, "sigvec", "GLIBC_2.2.5");
#endif
        break;
    }
    return function ? function(sig, &action, NULL) : -1;
}

int install_and_ask(int way, int sig, handler_t handler, struct kernel_action *found) {
    int status = install(way, sig, handler);
    ask_kernel(sig, found);
    return status;
}

static int ignores(int sig) {
    struct kernel_action found;
    signal(sig, SIG_IGN);
    ask_kernel(sig, &found);
    return found.handler == SIG_IGN;
}

// Returns the child's wait status.
int ignore_in_child(int by_vfork) {
    int status = -1;
    pid_t child = by_vfork ? vfork() : fork();
    if (child == 0) _exit(!ignores(SIGTERM));
    waitpid(child, &status, 0);
    return status;
}

// Returns how many of them it did not refuse.
int refuses_bad_signals(void) {
    const int bad[] = {-1, 0, SIGKILL, SIGSTOP, 32, SIGRTMIN - 1, 65, 1 << 20};
    struct sigaction action = {.sa_handler = SIG_IGN};
    int accepted = 0;
    for (unsigned i = 0; i < sizeof bad / sizeof *bad; i++) {
        errno = 0;
        accepted += sigaction(bad[i], &action, NULL) != -1 || errno != EINVAL;
    }
    return accepted + (sigaction(SIGKILL, NULL, &action) != 0);
}

static sigjmp_buf trap;

static void leave(int sig) { siglongjmp(trap, sig); }

// Catches its own faults, as a virtual machine does, and never restores the mask.
int survive_faults(int count) {
    struct sigaction action = {.sa_handler = leave, .sa_flags = SA_NODEFER}, old;
    sigset_t mask;
    volatile int survived = 0;
    sigprocmask(SIG_BLOCK, NULL, &mask);
    sigaction(SIGSEGV, &action, &old);
    if (sigsetjmp(trap, 0)) survived++;
    if (survived < count) *(volatile int *)(long)count = 0;
    sigaction(SIGSEGV, &old, NULL);
    sigprocmask(SIG_SETMASK, &mask, NULL);
    return survived;
}

// Its handler never returns, and so leaves its mask behind. The first call only installs that.
void raise_and_leave(int sig, int installed) {
    if (!installed) {
        signal(sig, leave);
    } else if (!sigsetjmp(trap, 0)) {
        syscall(SYS_tgkill, getpid(), syscall(SYS_gettid), sig);
    }
}
