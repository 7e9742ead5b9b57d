#include "parallel.h"

#include <pthread.h>
#include <sys/param.h>

#include "zonecast/base/cpu.h"

enum {
    THREADS_MAX = 64
};

size_t parallel_cores(void)
{
    return MIN(cpu_count(), (size_t)THREADS_MAX);
}

void parallel_run(size_t wanted, void *(*work)(void *context), void *context)
{
    pthread_t helpers[THREADS_MAX];
    size_t size = wanted > 1 ? MIN(wanted, parallel_cores()) : 1;
    size_t started = 0;
    while (started + 1 < size && pthread_create(&helpers[started], NULL, work, context) == 0) {
        started++;
    }
    work(context);
    while (started > 0) {
        pthread_join(helpers[--started], NULL);
    }
}
