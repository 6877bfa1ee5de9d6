/* One question for writes that are to go later, each at a time of its own. */
#pragma once

#include "backend/core/guard.h"

/*
 * From a task: rehearses the batch and asks once, with `closing` after its writes. Sends nothing.
 * On `answered` each request is marked as confirmed, and *risk is the highest that was agreed to.
 * Any other outcome comes with an error. An action may be one that only an earlier one makes valid.
 */
enum outcome batch_approve(struct batch *batch, const char *closing, enum risk *risk,
			   struct error *err);

/*
 * From a task, for a caller that has rehearsed its writes itself: asks as for a disruptive one,
 * with the word of the `only` device, or of several for NULL. The caller marks them as confirmed.
 */
bool approval_ask(struct client *client, const struct device *only, struct question question);
/* Whether that would put the question to a person. */
bool approval_is_asked(const struct client *client);
