/* Work that may block, done on a thread while a task waits. The task may give up on it. */
#pragma once

#include "backend/util/base.h"

struct task;

struct errand {
	void (*work)(void *data);    /* touches nothing but its data */
	void (*release)(void *data); /* frees the data of one that was given up, on any thread */
	int64_t grace;		     /* ms that it may still take once its task is cancelled */
};

/*
 * True once the work is done. False if the task was cancelled or ran out of time: the data is then
 * no longer the caller's. Outside a task it works in place, which suits only another thread and the
 * time before and after the loop.
 */
bool errand_run(const struct errand *errand, void *data);
/* Whether the task is waiting in errand_run(). */
bool errand_holds(const struct task *task);
/* For work that can stop early: whether nobody waits for it any more. */
bool errand_unwanted(void);
/* Makes work that is done in place unwanted from now on. A signal handler may call it. */
void errand_interrupt(void);
