/* The one judge of a device's clock. `ahead` is its time less ours, in ms. */
#pragma once

#include "backend/core/device.h"

/* Whether a clock that was read just now is too far off. */
bool drift_is_far(int64_t ahead);
/* "on time", "47 min ahead" or "2 h behind"; translated. */
struct stamp drift_text(int64_t ahead);
/*
 * Raises the finding if the clock is too far off. `slack` is how much further a right clock's
 * reading may be, as for the stamp on an earlier sample. `advice` is translated, or NULL.
 */
void drift_check(struct device *device, int64_t ahead, int64_t slack, const char *advice);
