#include "team.h"

#include <stdatomic.h>
#include <stdint.h>
#include <stdlib.h>

#include "system_threads.h"

#define SPINS_BEFORE_YIELD 2000

typedef struct {
    _Alignas(128) atomic_uint_fast64_t value; /* alone on its cache lines */
} Counter;

typedef struct {
    Team *team;
    int first_stripe;
    Thread thread;
} Worker;

struct Team {
    Counter pass, finished, claimed[MAX_STRIPES]; /* claimed: the last pass to take the stripe */
    StripeTask task;
    void *context, *allocation;
    atomic_bool stopping;
    int stripes, started;
    Worker workers[MAX_STRIPES];
};

static void spin(unsigned *spins) {
    if (++*spins > SPINS_BEFORE_YIELD) thread_yield();
#if defined(__x86_64__)
    __builtin_ia32_pause();
#endif
}

/* A claim succeeds only while its pass is unfinished, so the task cannot change under it. */
static int try_stripe(Team *team, uint_fast64_t pass, int stripe) {
    uint_fast64_t previous = pass - 1;
    if (!atomic_compare_exchange_strong(&team->claimed[stripe].value, &previous, pass)) return 0;
    team->task(team->context, stripe);
    return 1;
}

/* Forwards from the thread's own first stripe until it meets another's work, then backwards. */
static void take_stripes(Team *team, uint_fast64_t pass, int first) {
    int stripes = team->stripes, done = 0;
    while (done < stripes && try_stripe(team, pass, (first + done) % stripes)) done++;
    for (int back = 1; done < stripes; back++, done++)
        if (!try_stripe(team, pass, (first + stripes - back) % stripes)) break;
    atomic_fetch_add(&team->finished.value, done);
}

static ThreadResult work(void *argument) {
    Worker *worker = argument;
    Team *team = worker->team;
    uint_fast64_t seen = 0;
    unsigned spins = 0;
    while (!atomic_load(&team->stopping)) {
        uint_fast64_t pass = atomic_load(&team->pass.value);
        if (pass == seen) {
            spin(&spins);
            continue;
        }
        take_stripes(team, seen = pass, worker->first_stripe);
        spins = 0;
    }
    return 0;
}

Team *team_start(int threads, int stripes) {
    if (threads > stripes) threads = stripes;
    /* Aligned by hand, because Windows has no aligned_alloc. */
    char *allocation = threads < 2 ? NULL : calloc(1, sizeof(Team) + _Alignof(Team));
    if (!allocation) return NULL;
    Team *team = (Team *)(allocation + -(uintptr_t)allocation % _Alignof(Team));
    team->allocation = allocation;
    team->stripes = stripes;
    for (; team->started < threads - 1; team->started++) {
        Worker *worker = team->workers + team->started;
        worker->team = team;
        worker->first_stripe = (team->started + 1) * stripes / threads;
        if (!thread_start(&worker->thread, work, worker)) break;
    }
    return team;
}

void team_run(Team *team, int stripes, StripeTask task, void *context) {
    if (!team) {
        for (int stripe = 0; stripe < stripes; stripe++) task(context, stripe);
        return;
    }
    team->task = task;
    team->context = context;
    uint_fast64_t pass = atomic_fetch_add(&team->pass.value, 1) + 1;
    take_stripes(team, pass, 0);
    for (unsigned spins = 0; atomic_load(&team->finished.value) < pass * stripes;) spin(&spins);
}

void team_stop(Team *team) {
    if (!team) return;
    atomic_store(&team->stopping, 1);
    for (int k = 0; k < team->started; k++) thread_join(team->workers[k].thread);
    free(team->allocation);
}
