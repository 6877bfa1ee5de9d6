#include "backend/loop/errand.h"

#include <stdatomic.h>
#include <stdlib.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "backend/loop/task.h"
#include "backend/loop/thread.h"
#include "backend/util/list.h"
#include "backend/util/surroundings.h"

enum state {
	WORKING,
	DONE,
	GIVEN_UP
};

/* The task and the thread share it, and whichever lets go last frees it. */
struct trip {
	const struct errand *errand;
	void *data;
	int bell;
	atomic_int state, owners;
	struct surroundings *surroundings;
};

static _Thread_local const struct trip *own_trip;
static atomic_bool interrupted;
static struct list held; /* tasks */

bool errand_holds(const struct task *task)
{
	return list_has(&held, task);
}

bool errand_unwanted(void)
{
	return own_trip ? own_trip->state == GIVEN_UP : interrupted;
}

void errand_interrupt(void)
{
	interrupted = true;
}

static void let_go(struct trip *trip)
{
	if (atomic_fetch_sub(&trip->owners, 1) > 1)
		return;
	close(trip->bell);
	surroundings_release(trip->surroundings);
	free(trip);
}

static void *travel(void *context)
{
	struct trip *trip = context;

	own_trip = trip;
	surroundings_enter(trip->surroundings);
	trip->errand->work(trip->data);
	if (atomic_exchange(&trip->state, DONE) == GIVEN_UP)
		trip->errand->release(trip->data);
	eventfd_write(trip->bell, 1);
	let_go(trip);
	return NULL;
}

static void rung(void *task, short revents UNUSED)
{
	task_wake(task);
}

static bool await(struct trip *trip, struct loop *loop)
{
	int64_t end = task_deadline();

	loop_watch(loop, trip->bell, POLLIN, rung, task_current());
	list_add(&held, task_current());
	while (trip->state == WORKING) {
		if (task_cancelled())
			end = MIN(end, loop_now(loop) + trip->errand->grace);
		if (loop_now(loop) >= end)
			break;
		task_wait(end - loop_now(loop));
	}
	list_remove(&held, task_current());
	loop_unwatch(loop, trip->bell);
	bool done = atomic_exchange(&trip->state, GIVEN_UP) == DONE;

	/* Whoever cancelled must not see the task carry on as if nothing had happened. */
	if (done && task_cancelled() && !trip->errand->grace) {
		trip->errand->release(trip->data);
		done = false;
	}
	let_go(trip);
	return done;
}

bool errand_run(const struct errand *errand, void *data)
{
	struct loop *loop = task_loop();

	if (loop && task_cancelled() && !errand->grace) {
		errand->release(data);
		return false;
	}
	/* A virtual loop polls nothing, so it would never hear the bell. */
	int bell = loop && !loop_is_virtual(loop) ? eventfd(0, EFD_CLOEXEC) : -1;

	if (bell >= 0) {
		struct trip *trip = xcalloc(1, sizeof *trip);

		*trip = (struct trip){ errand,	data, bell,
				       WORKING, 2,    surroundings_hold(surroundings_now()) };
		if (thread_detach(travel, trip))
			return await(trip, loop);
		close(bell);
		surroundings_release(trip->surroundings);
		free(trip);
	}
	errand->work(data);
	return true;
}
