/* What becomes of a device's events, by its kind's table, and which frames are events too. */
#pragma once

#include "backend/core/site.h"

/* Whether the notice is an event that its device's kind declares for this use. */
bool event_is(const struct notice *notice, enum event_use use);
/*
 * From a task: the device's journalled events, oldest first, as an array that the caller frees. It
 * is empty without a journal, and NULL on failure. *cut is set if older ones were left out.
 */
cJSON *event_recall(struct device *device, bool *cut, struct error *err);

/* Whether the frame is a write to one of our devices that is made now, by us or another client. */
bool frame_is_write(const struct frame *frame);
