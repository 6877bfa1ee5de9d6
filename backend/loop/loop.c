#include "backend/loop/loop.h"

#include <stdlib.h>

#include "backend/util/list.h"

/* Only a loop that wakes by itself can tell an absence from a quiet time. */
#define LONGEST_POLL (LOOP_ABSENCE / 3)

struct watch {
	void (*ready)(void *context, short revents);
	void *context;
	short events;
	uint64_t since; /* the turn in which it began */
	int64_t unread; /* see loop_unread_since() */
};

struct loop {
	struct watch *watches; /* indexed by descriptor */
	struct pollfd *polled;
	int watch_room;
	struct list heap;
	uint64_t order;
	uint64_t turn;
	int64_t awake;		   /* when it last ran */
	int64_t slept, last_sleep; /* clock_slept() at the last absence; see loop_last_sleep() */
	int64_t unread;		   /* of the descriptor being served, else of this turn's absence */
	bool serving;
	bool quit;
	bool is_virtual;
	int64_t now; /* these two serve a virtual loop only */
	int64_t wall_offset;
};

static _Thread_local int turning;

bool loop_is_turning(void)
{
	return turning;
}

struct loop *loop_new(void)
{
	struct loop *loop = xcalloc(1, sizeof *loop);

	loop->slept = clock_slept();
	return loop;
}

struct loop *loop_new_virtual(int64_t wall)
{
	struct loop *loop = loop_new();

	loop->is_virtual = true;
	loop->now = DAY; /* 0 stands for "never" in many fields */
	loop_set_wall(loop, wall);
	return loop;
}

void loop_free(struct loop *loop)
{
	list_free(&loop->heap, NULL);
	free(loop->watches);
	free(loop->polled);
	free(loop);
}

int64_t loop_now(const struct loop *loop)
{
	return loop->is_virtual ? loop->now : clock_monotonic();
}

int64_t loop_wall(const struct loop *loop)
{
	return loop->is_virtual ? loop->now + loop->wall_offset : clock_wall();
}

bool loop_is_virtual(const struct loop *loop)
{
	return loop->is_virtual;
}

void loop_set_wall(struct loop *loop, int64_t wall)
{
	loop->wall_offset = wall - loop->now;
}

void loop_watch(struct loop *loop, int fd, short events, void (*ready)(void *, short),
		void *context)
{
	if (fd >= loop->watch_room) {
		loop->watches = xrealloc(loop->watches, (fd + 16) * sizeof *loop->watches);
		loop->polled = xrealloc(loop->polled, (fd + 16) * sizeof *loop->polled);
		while (loop->watch_room < fd + 16)
			loop->watches[loop->watch_room++] = (struct watch){ 0 };
	}
	struct watch *watch = &loop->watches[fd];

	*watch = (struct watch){ ready, context, events, watch->ready ? watch->since : loop->turn,
				 watch->unread };
}

void loop_unwatch(struct loop *loop, int fd)
{
	if (fd >= 0 && fd < loop->watch_room)
		loop->watches[fd] = (struct watch){ 0 };
}

static bool has_input(int fd)
{
	struct pollfd polled = { fd, POLLIN, 0 };

	return poll(&polled, 1, 0) != 0;
}

/* The process can be stopped anywhere, so this runs before each use of what it finds. */
static void notice_absence(struct loop *loop)
{
	int64_t left = loop->awake;

	loop->awake = loop_now(loop);
	if (loop->is_virtual || !left || loop->awake - left < LOOP_ABSENCE)
		return;
	int64_t slept = clock_slept();

	if (slept - loop->slept >= LOOP_ABSENCE / 2)
		loop->last_sleep = left;
	loop->slept = slept;
	if (!loop->unread)
		loop->unread = left;
	for (int fd = 0; fd < loop->watch_room; fd++)
		if (loop->watches[fd].ready && !loop->watches[fd].unread && has_input(fd))
			loop->watches[fd].unread = left;
}

int64_t loop_unread_since(struct loop *loop, int64_t earlier)
{
	notice_absence(loop);
	return loop->unread || loop->serving || loop->is_virtual ? loop->unread : earlier;
}

int64_t loop_last_sleep(const struct loop *loop)
{
	return loop->last_sleep;
}

static struct timer *timer_at(const struct loop *loop, size_t slot)
{
	return loop->heap.items[slot - 1];
}

static void place(struct loop *loop, struct timer *timer, size_t slot)
{
	loop->heap.items[slot - 1] = timer;
	timer->slot = slot;
}

static bool earlier(const struct timer *a, const struct timer *b)
{
	return a->due != b->due ? a->due < b->due : a->order < b->order;
}

/* Puts the timer where it belongs in the heap, starting from the given slot. */
static void settle(struct loop *loop, struct timer *timer, size_t slot)
{
	for (; slot > 1 && earlier(timer, timer_at(loop, slot / 2)); slot /= 2)
		place(loop, timer_at(loop, slot / 2), slot);
	for (size_t child; (child = slot * 2) <= loop->heap.count; slot = child) {
		if (child < loop->heap.count &&
		    earlier(timer_at(loop, child + 1), timer_at(loop, child)))
			child++;
		if (!earlier(timer_at(loop, child), timer))
			break;
		place(loop, timer_at(loop, child), slot);
	}
	place(loop, timer, slot);
}

void timer_start(struct timer *timer, struct loop *loop, int64_t delay, void (*fire)(void *),
		 void *context)
{
	timer_stop(timer);
	*timer = (struct timer){ .fire = fire,
				 .context = context,
				 .loop = loop,
				 .due = loop_now(loop) + MIN(MAX(delay, 0), FOREVER),
				 .order = ++loop->order };
	list_add(&loop->heap, timer);
	settle(loop, timer, loop->heap.count);
}

void timer_stop(struct timer *timer)
{
	if (!timer->slot)
		return;
	struct loop *loop = timer->loop;
	struct timer *last = loop->heap.items[--loop->heap.count];

	if (last != timer)
		settle(loop, last, timer->slot);
	timer->slot = 0;
}

bool timer_running(const struct timer *timer)
{
	return timer->slot != 0;
}

static void fire_first(struct loop *loop)
{
	struct timer *timer = timer_at(loop, 1);

	timer_stop(timer);
	timer->fire(timer->context);
}

/* Timers started meanwhile wait for the next turn, so that descriptors are never starved. */
static void fire_due(struct loop *loop)
{
	int64_t now = loop_now(loop);
	uint64_t newest = loop->order;

	while (loop->heap.count && timer_at(loop, 1)->due <= now &&
	       timer_at(loop, 1)->order <= newest)
		fire_first(loop);
}

void loop_advance(struct loop *loop, int64_t ms)
{
	int64_t end = loop->now + ms;

	loop->unread = 0;
	while (loop->heap.count && timer_at(loop, 1)->due <= end) {
		loop->now = MAX(loop->now, timer_at(loop, 1)->due);
		fire_first(loop);
	}
	loop->now = MAX(loop->now, end);
}

void loop_skip(struct loop *loop, int64_t ms, bool asleep)
{
	loop->unread = loop->now;
	if (asleep)
		loop->last_sleep = loop->now;
	loop->now += ms;
}

static void serve(struct loop *loop, int fd, short revents)
{
	struct watch watch = loop->watches[fd];
	int64_t of_turn = loop->unread;

	/* A descriptor closed and reused within this turn must not get the old events. */
	if (!watch.ready || watch.since == loop->turn)
		return;
	loop->unread = watch.unread;
	loop->serving = true;
	watch.ready(watch.context, revents);
	loop->serving = false;
	loop->unread = of_turn;
	if (loop->watches[fd].unread && !has_input(fd))
		loop->watches[fd].unread = 0;
}

static void turn(struct loop *loop, int64_t limit)
{
	nfds_t count = 0;

	if (loop->heap.count)
		limit = MIN(limit, timer_at(loop, 1)->due - loop_now(loop));
	for (int fd = 0; fd < loop->watch_room; fd++)
		if (loop->watches[fd].ready)
			loop->polled[count++] = (struct pollfd){ fd, loop->watches[fd].events, 0 };
	loop->turn++;
	loop->unread = 0;
	notice_absence(loop);
	/* After a signal, as at the end of a stop, no time-out may overtake an answer that is here.
	 */
	if (poll(loop->polled, count, (int)MIN(MAX(limit, 0), LONGEST_POLL)) < 0 &&
	    poll(loop->polled, count, 0) < 0)
		count = 0;
	notice_absence(loop);
	for (nfds_t i = 0; i < count; i++)
		if (loop->polled[i].revents)
			serve(loop, loop->polled[i].fd, loop->polled[i].revents);
	fire_due(loop);
}

void loop_once(struct loop *loop, int64_t limit)
{
	turning++;
	turn(loop, limit);
	turning--;
}

void loop_run(struct loop *loop)
{
	while (!loop->quit)
		loop_once(loop, FOREVER);
	loop->quit = false;
}

void loop_quit(struct loop *loop)
{
	loop->quit = true;
}
