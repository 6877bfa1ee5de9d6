/* The one poll() loop: descriptors, timers and the time. Nothing that it calls may block. */
#pragma once

#include <poll.h>

#include "backend/util/clock.h"

struct loop;

/* Embed a zeroed timer in its owner, and stop it before the owner is freed. */
struct timer {
	void (*fire)(void *context);
	void *context;
	struct loop *loop;
	int64_t due;
	uint64_t order;
	size_t slot; /* place in the loop's heap, from 1; 0 while stopped */
};

struct loop *loop_new(void);
void loop_free(struct loop *loop);
/* Waits at most `limit` ms for something to happen, and runs whatever is ready. */
void loop_once(struct loop *loop, int64_t limit);
void loop_run(struct loop *loop);
void loop_quit(struct loop *loop);
/* Whether this thread is inside loop_once(). The tests ask it at every call that could block. */
bool loop_is_turning(void);
int64_t loop_now(const struct loop *loop);
int64_t loop_wall(const struct loop *loop);

/* Watches fd for poll() events, replacing any earlier watch on it. Unwatch before close(). */
void loop_watch(struct loop *loop, int fd, short events,
		void (*ready)(void *context, short revents), void *context);
void loop_unwatch(struct loop *loop, int fd);

/* A loop that has not run for this long was absent: stopped, asleep or held up. */
#define LOOP_ABSENCE 1500
/*
 * For input that was just read: the start of the absence through which it may have waited, or 0.
 * That holds for a descriptor until it has been read empty. A timer that goes on with input that
 * was read earlier gets `earlier`, unless there has been an absence since.
 */
int64_t loop_unread_since(struct loop *loop, int64_t earlier);
/* The start of the last absence in which the machine slept, or 0. */
int64_t loop_last_sleep(const struct loop *loop);

/* Fires once, after `delay` ms, and never from within this call. Restarts a running timer. */
void timer_start(struct timer *timer, struct loop *loop, int64_t delay, void (*fire)(void *),
		 void *context);
void timer_stop(struct timer *timer);
bool timer_running(const struct timer *timer);

/* A loop for replays and tests. It polls nothing, and its time moves only by loop_advance(). */
struct loop *loop_new_virtual(int64_t wall);
bool loop_is_virtual(const struct loop *loop);
/* Moves time on by `ms`, firing each timer at its own moment. */
void loop_advance(struct loop *loop, int64_t ms);
/* Moves time on as an absence does. No timer fires, and input has waited, until loop_advance(). */
void loop_skip(struct loop *loop, int64_t ms, bool asleep);
/* Steps a virtual loop's wall clock, and leaves its monotonic time alone. */
void loop_set_wall(struct loop *loop, int64_t wall);
