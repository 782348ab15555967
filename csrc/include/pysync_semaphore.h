// An unnamed POSIX semaphore for macOS, which has none.
#include <pthread.h>

typedef struct {
    pthread_mutex_t lock;
    pthread_cond_t posted;
    int posts;
} pysync_sem;

static inline int pysync_sem_init(pysync_sem *sem)
{
    sem->posts = 0;
    return pthread_mutex_init(&sem->lock, NULL) || pthread_cond_init(&sem->posted, NULL) ? -1 : 0;
}

static inline void pysync_sem_destroy(pysync_sem *sem)
{
    pthread_cond_destroy(&sem->posted);
    pthread_mutex_destroy(&sem->lock);
}

static inline int pysync_sem_post(pysync_sem *sem)
{
    pthread_mutex_lock(&sem->lock);
    sem->posts++;
    pthread_cond_signal(&sem->posted);
    return pthread_mutex_unlock(&sem->lock);
}

static inline int pysync_sem_timedwait(pysync_sem *sem, const struct timespec *until)
{
    int failure = 0;
    pthread_mutex_lock(&sem->lock);
    while (sem->posts == 0 && failure == 0) {
        failure = until ? pthread_cond_timedwait(&sem->posted, &sem->lock, until)
                        : pthread_cond_wait(&sem->posted, &sem->lock);
    }
    int taken = sem->posts > 0;
    sem->posts -= taken;
    pthread_mutex_unlock(&sem->lock);
    errno = failure;
    return taken ? 0 : -1;
}

static inline int pysync_sem_wait(pysync_sem *sem)
{
    return pysync_sem_timedwait(sem, NULL);
}

#define sem_t pysync_sem
#define sem_init(sem, shared, value) pysync_sem_init(sem)
#define sem_destroy pysync_sem_destroy
#define PYSYNC_SEM(call) pysync_sem_##call
