/* The little that a team needs of the system's threads. C11's <threads.h> is not on macOS. */
#ifndef ADDIVORTES_SYSTEM_THREADS_H
#define ADDIVORTES_SYSTEM_THREADS_H

#include <stdbool.h>

#if defined(_WIN32)
#define WIN32_LEAN_AND_MEAN
#include <process.h>
#include <windows.h>

typedef HANDLE Thread;
typedef unsigned ThreadResult;

static inline bool thread_start(Thread *thread, ThreadResult (*run)(void *), void *argument) {
    *thread = (HANDLE)_beginthreadex(NULL, 0, run, argument, 0, NULL);
    return *thread != NULL;
}
static inline void thread_join(Thread thread) {
    WaitForSingleObject(thread, INFINITE);
    CloseHandle(thread);
}
static inline void thread_yield(void) { SwitchToThread(); }
#else
#include <pthread.h>
#include <sched.h>

typedef pthread_t Thread;
typedef void *ThreadResult;

static inline bool thread_start(Thread *thread, ThreadResult (*run)(void *), void *argument) {
    return pthread_create(thread, NULL, run, argument) == 0;
}
static inline void thread_join(Thread thread) { pthread_join(thread, NULL); }
static inline void thread_yield(void) { sched_yield(); }
#endif

#endif
