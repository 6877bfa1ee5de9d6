/*
 * Carries out a plan that the user has agreed to: one device first, then several at a time, and
 * every address after every other setting. What becomes of each device is left in its row.
 */
#pragma once

#include "backend/commission/plan.h"

enum rollout_stop {
	ROLLOUT_RAN_THROUGH,
	ROLLOUT_FAILURE,
	ROLLOUT_DROP,
	ROLLOUT_CANCELLED
};

/* The caller fills in the first group of a zeroed one. */
struct rollout {
	struct plan *plan;
	struct client *client;
	bool addresses, keep_going;
	int64_t timeout;       /* for each device, from its turn; 0 keeps the requests' own */
	const bool *cancelled; /* looked at whenever the task wakes */
	void (*ended)(void *context, const struct request *write);
	void (*progress)(void *context, size_t done, size_t total);
	void *context;

	enum rollout_stop stop;
	const struct plan_row *culprit; /* of a failure or a drop */

	struct task *task;
	struct list visits;
	size_t done, total;
	bool proven;
};

/* From a task. It returns once every write that it began has ended. */
void rollout_run(struct rollout *rollout);
/* Tells `ended` of the row's writes that will not go, with the row's fault as their outcome. */
void rollout_forgo(const struct rollout *rollout, const struct plan_row *row, bool addresses);
