#include "backend/loop/loop.h"

#include <stdlib.h>

#include "backend/util/list.h"

struct watch {
	void (*ready)(void *context, short revents);
	void *context;
	short events;
	uint64_t since; /* the turn in which it began */
};

struct loop {
	struct watch *watches; /* indexed by descriptor */
	struct pollfd *polled;
	int watch_room;
	struct list heap;
	uint64_t order;
	uint64_t turn;
	bool quit;
	bool is_virtual;
	int64_t now; /* these two serve a virtual loop only */
	int64_t wall_offset;
};

struct loop *loop_new(void)
{
	return xcalloc(1, sizeof(struct loop));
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

	*watch = (struct watch){ ready, context, events, watch->ready ? watch->since : loop->turn };
}

void loop_unwatch(struct loop *loop, int fd)
{
	if (fd >= 0 && fd < loop->watch_room)
		loop->watches[fd] = (struct watch){ 0 };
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

	while (loop->heap.count && timer_at(loop, 1)->due <= end) {
		loop->now = MAX(loop->now, timer_at(loop, 1)->due);
		fire_first(loop);
	}
	loop->now = MAX(loop->now, end);
}

void loop_once(struct loop *loop, int64_t limit)
{
	nfds_t count = 0;

	if (loop->heap.count)
		limit = MIN(limit, timer_at(loop, 1)->due - loop_now(loop));
	for (int fd = 0; fd < loop->watch_room; fd++)
		if (loop->watches[fd].ready)
			loop->polled[count++] = (struct pollfd){ fd, loop->watches[fd].events, 0 };
	loop->turn++;
	if (poll(loop->polled, count, (int)MIN(MAX(limit, 0), HOUR)) < 0)
		count = 0;
	for (nfds_t i = 0; i < count; i++) {
		struct watch watch = loop->watches[loop->polled[i].fd];

		/* A descriptor closed and reused within this turn must not get the old events. */
		if (loop->polled[i].revents && watch.ready && watch.since != loop->turn)
			watch.ready(watch.context, loop->polled[i].revents);
	}
	fire_due(loop);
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
