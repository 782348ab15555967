// The GIL and stops of the world, as the locks see it. The scheduler knows which threads are
// attached, and holds a thread back at these steps: see sched/interpreter.go.

// sched.RuntimeOp.
enum { DETACH, ATTACH, JOIN, REQUEST, PAUSE, RESTART, FINALIZE, ENTER };

// The values of a request's attached.
enum { NO_STATE, HAS_STATE, STOPPABLE };
static int has_thread_state[THREADS];

static void runtime_step(int op)
{
    stop(RUNTIME, 0, 0, (uint64_t)op, 0);
}

// Where there is no GIL and nobody stops the world, nobody can tell whether a thread is attached.
#define PYSYNC_DETACHES() (has_thread_state[mail.thread] == STOPPABLE ? runtime_step(DETACH) : (void)0)
#define PYSYNC_ATTACHES() (has_thread_state[mail.thread] == STOPPABLE ? runtime_step(ATTACH) : (void)0)

// program.Finalizing, among a call's flags.
enum { FINALIZING = 16 };
static int finalizing[THREADS], finalized;
#define Py_IsFinalizing() (finalizing[mail.thread] || finalized)
