/* Threads for the tests of the lock and of fork. */
#ifndef PYARENA_TESTS_OBJECT_THREADS_H
#define PYARENA_TESTS_OBJECT_THREADS_H

#include <pthread.h>
#include <stdatomic.h>
#include <unistd.h>

#include "suites.h"

static inline pthread_t start_thread(void *(*function)(void *), uintptr_t argument)
{
    pthread_t thread;

    ck_assert_int_eq(pthread_create(&thread, NULL, function, (void *)argument), 0);
    return thread;
}

static inline void await(atomic_bool *flag)
{
    while (!atomic_load(flag))
        usleep(200);
}

#endif
