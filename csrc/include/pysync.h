// The entry points of the compiled engine. Each makes one call into upstream.
//
// A goroutine has no fixed OS thread, so a call that may block is told which
// thread state to run under (NULL for none), and a recursive mutex which thread
// id. Locks are passed as their state words, so this header needs none of
// CPython's. internal/native/binding mirrors the three structs.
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

typedef struct {
    uint64_t words[3];
} pysync_recursive;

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

PYSYNC_ENTRY(void pysync_rw_lock(pysync_thread *t, uintptr_t *rw, int write))
PYSYNC_ENTRY(void pysync_rw_unlock(uintptr_t *rw, int write))

PYSYNC_ENTRY(void pysync_recursive_lock(pysync_thread *t, pysync_recursive *m, uint64_t id))
PYSYNC_ENTRY(void pysync_recursive_unlock(pysync_recursive *m, uint64_t id))
PYSYNC_ENTRY(int pysync_recursive_is_locked_by(pysync_recursive *m, uint64_t id))

PYSYNC_ENTRY(void pysync_seq_lock_write(uint32_t *s))
PYSYNC_ENTRY(void pysync_seq_end_write(uint32_t *s, int abandon))
PYSYNC_ENTRY(uint32_t pysync_seq_begin_read(uint32_t *s))
PYSYNC_ENTRY(int pysync_seq_end_read(uint32_t *s, uint32_t begun))
PYSYNC_ENTRY(int pysync_seq_after_fork(uint32_t *s))

PYSYNC_ENTRY(void pysync_raw_lock(uintptr_t *m))
PYSYNC_ENTRY(void pysync_raw_unlock(uintptr_t *m))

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
