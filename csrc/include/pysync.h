// The entry points of the compiled engine. Each makes one call into upstream.
//
// A goroutine has no fixed OS thread, so a call that may block is told which
// thread state to run under (NULL for none), and a recursive mutex which thread
// id. Locks are passed as their state words, so this header needs none of
// CPython's. internal/native/binding mirrors the two structs.
#ifndef PYSYNC_H
#define PYSYNC_H

#include <stddef.h>
#include <stdint.h>

// A zeroed thread state is attached and has no critical section.
enum { PYSYNC_ATTACHED, PYSYNC_DETACHED };

typedef struct pysync_thread {
    uintptr_t critical_section; // upstream's tagged pointer to the innermost one
    int state;
} pysync_thread;

typedef struct {
    uintptr_t words[3];
} pysync_section;

// The functions that pysync_call can call.
enum pysync_function {
    PYSYNC_RW_LOCK = 1, PYSYNC_RW_UNLOCK, PYSYNC_RW_RLOCK, PYSYNC_RW_RUNLOCK,
    PYSYNC_RECURSIVE_LOCK, PYSYNC_RECURSIVE_UNLOCK, PYSYNC_RECURSIVE_IS_LOCKED,
    PYSYNC_SEQ_LOCK_WRITE, PYSYNC_SEQ_UNLOCK_WRITE, PYSYNC_SEQ_ABANDON_WRITE,
    PYSYNC_SEQ_BEGIN_READ, PYSYNC_SEQ_END_READ, PYSYNC_SEQ_AFTER_FORK,
    PYSYNC_RAW_LOCK, PYSYNC_RAW_UNLOCK,
};

#ifndef PYSYNC_ENTRY
#define PYSYNC_ENTRY(declaration) declaration;
#endif

// The release that was compiled, or NULL if the files were absent.
const char *pysync_release(void);

// The threads asleep on a semaphore with no wake-up on its way.
PYSYNC_ENTRY(int pysync_sleepers(void))
// The number of failed asserts and fatal errors so far, and the latest one.
PYSYNC_ENTRY(int pysync_faults(char *latest, size_t size))
PYSYNC_ENTRY(int64_t pysync_now(void))

PYSYNC_ENTRY(void pysync_mutex_lock(pysync_thread *t, uint8_t *m))
PYSYNC_ENTRY(int pysync_mutex_lock_timed(pysync_thread *t, uint8_t *m, int64_t timeout, int flags))
PYSYNC_ENTRY(void pysync_mutex_unlock(uint8_t *m))
PYSYNC_ENTRY(int pysync_mutex_try_unlock(uint8_t *m))
PYSYNC_ENTRY(int pysync_mutex_is_locked(uint8_t *m))

PYSYNC_ENTRY(int pysync_event_is_set(uint8_t *e))
PYSYNC_ENTRY(void pysync_event_notify(uint8_t *e))
PYSYNC_ENTRY(void pysync_event_wait(pysync_thread *t, uint8_t *e))
PYSYNC_ENTRY(int pysync_event_wait_timed(pysync_thread *t, uint8_t *e, int64_t timeout, int detach))

// callback is passed to pysyncOnceCallback, which the program defines.
PYSYNC_ENTRY(int pysync_once_call(pysync_thread *t, uint8_t *o, uintptr_t callback))

// number is a recursive mutex's thread id, or the sequence at which a read began.
PYSYNC_ENTRY(uint32_t pysync_call(enum pysync_function function, pysync_thread *t, uint8_t *lock, uint64_t number))

PYSYNC_ENTRY(int pysync_park(pysync_thread *t, uint8_t *address, uint8_t *expected, size_t size,
                             int64_t timeout, uintptr_t argument, int detach))
// callback is passed to pysyncUnparkCallback, which the program defines.
PYSYNC_ENTRY(void pysync_unpark(uint8_t *address, uintptr_t callback))
PYSYNC_ENTRY(void pysync_unpark_all(uint8_t *address))

// b is NULL, and two is 0, for a section begun on one mutex.
PYSYNC_ENTRY(void pysync_section_begin(pysync_thread *t, pysync_section *c, uint8_t *a, uint8_t *b))
PYSYNC_ENTRY(void pysync_section_end(pysync_thread *t, pysync_section *c, int two))
PYSYNC_ENTRY(void pysync_thread_detach(pysync_thread *t))
PYSYNC_ENTRY(void pysync_thread_attach(pysync_thread *t))

#endif
