/* Many requests side by side. Each one that waits holds a stack, so only so many run at once. */
#pragma once

#include "backend/core/request.h"

enum {
	CROWD_AT_ONCE = 256
};

/*
 * From a task: submits the requests in order as there is room, and returns when all have ended.
 * Each one's time runs from its submission. With `by_turns`, one for a device on a bus is also held
 * back while another of them is on that bus. Those that have finished already are passed over.
 */
void crowd_run(const struct list *requests, bool by_turns);
