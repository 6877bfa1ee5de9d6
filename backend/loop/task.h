/*
 * Tasks let a conversation read from top to bottom. Each is a function on a stack of its own, run
 * by the loop's thread. It gives way only inside task_wait(), so nothing needs a lock.
 */
#pragma once

#include "backend/loop/loop.h"

struct task;

/* Starts on the loop's next turn. The task is freed when run returns. Its stack is 512 KiB. */
struct task *task_start(struct loop *loop, void (*run)(void *), void *argument);
/* NULL outside a task. */
struct task *task_current(void);
/* Lets the loop run for up to `ms`. True if woken sooner; check the condition again either way. */
bool task_wait(int64_t ms);
/* Ends the task's wait on the loop's next turn. Does nothing if it is NULL or not waiting. */
void task_wake(struct task *task);
/* The same, but runs the task at once, until it next waits or ends. */
void task_resume(struct task *task);

/* As task_start(), but runs it at once, until it first waits or ends. */
void task_run(struct loop *loop, void (*run)(void *), void *argument);

/* Wakes the task, and makes it give up on errands from now on. It may be NULL. */
void task_cancel(struct task *task);
/* The same, but runs it at once: one that waits only for reads has ended on return. */
void task_abort(struct task *task);
/* The running task gives up on errands after `ms` from now. */
void task_limit(int64_t ms);
/* Of the running task; outside one, false, FOREVER and NULL. */
bool task_cancelled(void);
int64_t task_deadline(void);
struct loop *task_loop(void);
