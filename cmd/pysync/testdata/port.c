// The smallest port that "pysync conform --lib" can test: a mutex that always
// hands off. It shows its state byte, and sleeps under one lock.
#include <pthread.h>
#include <stdint.h>
#include <stdlib.h>
#include <unistd.h>

#ifndef ON_CONTENTION
#define ON_CONTENTION
#endif

#ifdef ON_LOAD
__attribute__((constructor)) static void on_load(void)
{
    for (;;) {
        ON_LOAD;
    }
}
#endif

struct waiter {
    uint8_t *mutex;
    pthread_cond_t woken;
    struct waiter *next;
};

static pthread_mutex_t guard = PTHREAD_MUTEX_INITIALIZER;
static struct waiter *queue;

// Callers take and release an uncontended mutex inline, without the guard.
static int change(uint8_t *m, uint8_t from, uint8_t to)
{
    return __atomic_compare_exchange_n(m, &from, to, 0, __ATOMIC_SEQ_CST, __ATOMIC_SEQ_CST);
}

void PyMutex_Lock(uint8_t *m)
{
    struct waiter self = {NULL, PTHREAD_COND_INITIALIZER, NULL}, **last = &queue;
    pthread_mutex_lock(&guard);
    while (self.mutex == NULL && !change(m, 0, 1)) {
        if (change(m, 1, 3) || change(m, 3, 3)) {
            self.mutex = m;
        }
    }
    if (self.mutex != NULL) {
        ON_CONTENTION;
        while (*last != NULL) {
            last = &(*last)->next;
        }
        for (*last = &self; self.mutex != NULL;) {
            pthread_cond_wait(&self.woken, &guard);
        }
    }
    pthread_mutex_unlock(&guard);
}

void PyMutex_Unlock(uint8_t *m)
{
    uint8_t next = 0;
#ifdef UNLOCK_STORES // a race, for the tests
    if (__atomic_load_n(m, __ATOMIC_SEQ_CST) == 1) {
        __atomic_store_n(m, 0, __ATOMIC_SEQ_CST);
        return;
    }
#endif
    pthread_mutex_lock(&guard);
    for (struct waiter **at = &queue; *at != NULL; at = &(*at)->next) {
        if ((*at)->mutex == m) {
            (*at)->mutex = NULL;
            pthread_cond_signal(&(*at)->woken);
            *at = (*at)->next;
            next = 1;
            break;
        }
    }
    for (struct waiter *w = queue; w != NULL && next != 0; w = w->next) {
        next |= (uintptr_t)w->mutex % 257 == (uintptr_t)m % 257 ? 2 : 0;
    }
    __atomic_store_n(m, next, __ATOMIC_SEQ_CST);
    pthread_mutex_unlock(&guard);
}
