#include "backend/core/crowd.h"

#include "backend/core/bus.h"
#include "backend/loop/task.h"

struct crowd {
	struct list running, held;
	bool by_turns;
};

static bool must_wait(const struct crowd *crowd, const struct request *request)
{
	const struct link *link = request->device->link;

	if (crowd->running.count == CROWD_AT_ONCE)
		return true;
	if (crowd->by_turns && link_is_bus(link))
		LIST_EACH (&crowd->running, const struct request, other)
			if (other->device->link == link)
				return true;
	return false;
}

static void offer(struct crowd *crowd, struct request *request)
{
	if (!request->finished && must_wait(crowd, request)) {
		list_add(&crowd->held, request);
		return;
	}
	request->waiter = task_current();
	if (!request->finished)
		request_submit(request, request_keep);
	if (!request->finished)
		list_add(&crowd->running, request);
}

static void move_up(struct crowd *crowd)
{
	struct list held = crowd->held;
	size_t kept = 0;

	LIST_EACH (&crowd->running, struct request, request)
		if (!request->finished)
			crowd->running.items[kept++] = request;
	crowd->running.count = kept;
	crowd->held = (struct list){ 0 };
	LIST_EACH (&held, struct request, request)
		offer(crowd, request);
	list_free(&held, NULL);
}

void crowd_run(const struct list *requests, bool by_turns)
{
	struct crowd crowd = { .by_turns = by_turns };

	for (size_t next = 0; next < requests->count || crowd.running.count;) {
		while (next < requests->count && crowd.running.count < CROWD_AT_ONCE)
			offer(&crowd, requests->items[next++]);
		if (crowd.running.count)
			task_wait(FOREVER);
		move_up(&crowd);
	}
	list_free(&crowd.running, NULL);
}
